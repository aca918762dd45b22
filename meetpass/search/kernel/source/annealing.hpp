// Large neighbourhood search under simulated annealing. Each step frees a few trains that have to do with each other,
// over some span of time, and has the tree search plan them anew with some noise. The result stands if it loses no
// more than a random multiple of the temperature.
#pragma once

#include "freeing.hpp"

// How steps are drawn. Each figure was chosen by runs on several kinds of problem, with all varied at random.
struct Tuning {
  double most_trains;               // That are freed.
  double whole_runs;                // The chance that they are freed from start to end.
  double only_mutual;               // The chance of `Scope::only_mutual`.
  double reversal;                  // The chance that the step must overturn the decision that it was drawn around.
  double slack_worth, drift_worth;  // As in `Strategy`.
  double smoothing;  // What drift counts for in accepting a step. It gives a slope where delay has only plateaus.
  int backtracks;
};

class Annealing {
 public:
  Annealing(TreeSearch& tree, Departures& departures)
      : best(tree.guide.size()),
        tree_(tree),
        schedule_(tree.schedule),
        model_(schedule_.model),
        random_(tree.random),
        departures_(departures),
        freeing_(tree, departures),
        tuning_(departures.matter ? FOR_TRAVEL_TIME : FOR_DELAY),
        trains_(model_.trains.size()),
        is_changed_(best.size()) {
    const auto sets_a_switch = [&](const Arc& arc) { return model_.variables[arc.to].kind == SWITCH; };
    for (const Train& train : model_.trains)
      for (Cell variable = train.switches; variable < train.end; ++variable)
        switching_.push_back({{MIDNIGHT, variable, 1}});
    for (const Range& rows : model_.listed)
      for (Cell row = rows.from; row < rows.to; ++row)
        if (const Arcs arcs = model_.option(row);
            arcs.size() > 1 && std::any_of(arcs.begin(), arcs.end(), sets_a_switch))
          switching_.emplace_back(arcs.begin(), arcs.end());
  }

  std::vector<Time> best;
  double best_cost = HUGE_VAL;
  int64_t steps = 0;

  // Takes the schedule's first timetable.
  void begin() {
    // With every departure held, a step does not ripple through the whole day.
    for (Id train = 0; departures_.matter && train < model_.trains.size(); ++train)
      departures_.release(train), departures_.hold(train, schedule_[model_.trains[train].departure]);
    schedule_.relax();
    for (Id variable = 0; variable < model_.variables.size(); ++variable) note(variable);
    keep(schedule_.mark());
  }

  void run(double temperature, int64_t most_steps, Deadline& deadline) {
    tree_.conflicts.timelines.measure_anew();
    for (int64_t count = 0; count < most_steps && !deadline.has_passed(); ++count, ++steps) step(temperature, deadline);
  }

 private:
  static constexpr Tuning FOR_DELAY{3.5, 0.3, 0.3, 0.55, 0.03, 0.6, 0.04, 20};
  static constexpr Tuning FOR_TRAVEL_TIME{4, 0.7, 0.3, 0.5, 0.01, 0, 0, 7};

  // Where a step begins: a train, and if it has any, one of its decisions.
  struct Seed {
    Id train = NONE, decision = NONE;
    Time moment = 0;
    double journey = 0;  // How long the train runs, in ticks. It is the scale for all spans.
  };

  TreeSearch& tree_;
  Schedule& schedule_;
  const Model& model_;
  Random& random_;
  Departures& departures_;
  Freeing freeing_;
  const Tuning tuning_;
  TrainSet trains_;
  std::vector<std::vector<Arc>>
      switching_;  // Each switch, and each option that sets one along with more, as a turn does.
  std::vector<char> is_changed_;
  std::vector<Id> changed_;  // Since `best` was written.

  void step(double temperature, Deadline& deadline) {
    const Schedule::Mark mark = schedule_.mark();
    const double allowed = temperature * random_.exponential(), threshold = energy() + allowed;
    const bool is_recovery = !switching_.empty() && random_.chance(0.4);
    const Seed seed = is_recovery ? Seed{} : draw_seed();
    const Strategy strategy = draw_strategy(seed, is_recovery ? HUGE_VAL : schedule_.cost() + allowed);
    if (!(is_recovery ? recover_otherwise() : free_around(seed)) || tree_.run(strategy, deadline) != FOUND)
      return schedule_.undo(mark);
    if (departures_.matter) retime(mark, deadline);
    if (energy() > threshold) return schedule_.undo(mark);
    if (departures_.matter) forget_slack_decisions(random_.below(model_.trains.size()));
    keep(mark);
  }

  double energy() const { return schedule_.cost() + tuning_.smoothing * tree_.mean_rate * tree_.mean_drift(); }

  // Drawing a step

  // A decision between two trains that holds one of them up is the likeliest to be worth another thought.
  Seed draw_seed() {
    Id train = random_.below(model_.trains.size()), seed = NONE;
    for (int tries = 0; tries < 8; ++tries) {
      const Id other = random_.below(model_.trains.size()), id = any_decision_of(other);
      if (id == NONE || departures_.is_hold(schedule_.decision(id))) continue;
      train = other, seed = id;
      if (is_binding(id) && (partner(id, train) != train || random_.chance(0.3))) break;
    }
    const Train& run = model_.trains[train];
    const Time moment = seed == NONE ? tree_.guide[run.departure] : freeing_.time_of(schedule_.decision(seed), train);
    return {train, seed, moment, double(std::max(model_.shortest(run.first, run.flags - 1), 600 * model_.second()))};
  }

  Strategy draw_strategy(const Seed& seed, double limit) {
    Strategy strategy{CHEAPEST, tuning_.backtracks, random_.log_uniform(0.1, 3), random_.log_uniform(0.55, 1), limit};
    strategy.slack_worth = tuning_.slack_worth, strategy.drift_worth = tuning_.drift_worth;
    // Retiming may yet win some travel time back.
    if (departures_.matter) strategy.limit += 200 * tree_.mean_rate * random_.exponential();
    if (seed.decision != NONE && random_.chance(tuning_.reversal))
      for (const Arc& arc : schedule_.decision(seed.decision).arcs)
        if (strategy.tabu == Arc{} || schedule_.holder_of(arc.to) == seed.decision) strategy.tabu = arc;
    return strategy;
  }

  // Also draws the trains: from the seed outwards, along decisions within the span.
  Scope draw_scope(const Seed& seed) {
    Scope scope;
    if (!random_.chance(tuning_.whole_runs)) {
      scope.from = seed.moment - Time(seed.journey * random_.log_uniform(0.02, 1));
      scope.to = seed.moment + Time(seed.journey * random_.log_uniform(0.02, 2.5));
    }
    const size_t count = size_t(random_.log_uniform(1, tuning_.most_trains + 1));
    scope.only_mutual = count > 1 && random_.chance(tuning_.only_mutual);
    scope.switches = random_.chance(0.5), scope.avoids_traffic = random_.chance(0.6);
    trains_.clear(), trains_.add(seed.train);
    if (count > 1 && seed.decision != NONE) trains_.add(partner(seed.decision, seed.train));
    for (size_t tries = 0; trains_.size() < count && tries < 10 * count; ++tries) {
      const Id train = trains_.list()[random_.below(trains_.size())], id = any_decision_of(train);
      if (id == NONE) continue;
      const Time time = freeing_.time_of(schedule_.decision(id), train);
      if (time >= scope.from && time <= scope.to) trains_.add(partner(id, train));
    }
    return scope;
  }

  bool free_around(const Seed& seed) {
    if (!freeing_.free(trains_, draw_scope(seed))) return false;
    if (departures_.matter) shake_departures(seed);
    return true;
  }

  // Gives up some service, or turns a train, that no conflict asks for. One such thing leads to the next, and only the
  // last may bring the gain, so the step has no limit on its cost.
  bool recover_otherwise() {
    const std::vector<Arc>& option = switching_[random_.below(switching_.size())];
    if (schedule_.holds({option.data(), option.data() + option.size()})) return false;
    trains_.clear();
    for (const Arc& arc : option)
      if (arc.to != MIDNIGHT) trains_.add(model_.train_of(arc.to));
    const std::array<Id, 2> at{Id(model_.trains[trains_.list().front()].departure),
                               Id(model_.trains[trains_.list().back()].departure)};
    const double spread = random_.uniform();
    for (size_t index = 0; index < trains_.size() && trains_.size() < 12; ++index)
      add_partners(trains_.list()[index], spread);
    return freeing_.free(trains_, {}) && tree_.decide(at, {option.data(), option.data() + option.size()});
  }

  // All that share a switch with a train, and by some chance those that it has other decisions with.
  void add_partners(Id train, double chance) {
    for (Id tie : model_.ties_of[train])
      trains_.add(model_.train_of(model_.ties[tie].from)), trains_.add(model_.train_of(model_.ties[tie].to));
    for (Id id : schedule_.decisions_of(train))
      if (freeing_.has_a_switch(schedule_.decision(id)) || random_.chance(0.3 * chance))
        trains_.add(partner(id, train));
  }

  void shake_departures(const Seed& seed) {
    const auto draw_shift = [&] {
      return Time(seed.journey * random_.log_uniform(0.02, 0.4) * (2 * random_.uniform() - 1));
    };
    const Time common = random_.chance(0.15) ? draw_shift() : 0;
    for (Id train : trains_.list()) {
      if (!common && !random_.chance(0.45)) continue;
      departures_.release(train), schedule_.relax();
      if (random_.chance(0.4)) continue;
      const Cell event = model_.trains[train].departure;
      const Time wanted = tree_.guide[event] + (common ? common : draw_shift());
      departures_.hold(train, std::min(wanted, model_.variables[event].latest));
    }
  }

  Id any_decision_of(Id train) {
    const std::vector<Id>& decided = schedule_.decisions_of(train);
    return decided.empty() ? NONE : decided[random_.below(decided.size())];
  }

  Id partner(Id decision, Id train) const { return partner_in(model_, schedule_.decision(decision), train); }

  bool is_binding(Id id) const {
    const std::vector<Arc>& arcs = schedule_.decision(id).arcs;
    return std::any_of(arcs.begin(), arcs.end(),
                       [&](const Arc& arc) { return schedule_.is_ban(arc) || schedule_.holder_of(arc.to) == id; });
  }

  // After a step

  // Gives the trains that have moved, and those that they hold up, their best departures. That may bring trains
  // together that had nothing to settle, and then it is done again.
  void retime(const Schedule::Mark& since, Deadline& deadline) {
    constexpr size_t most = 7;
    schedule_.each_set_since(since.changes, [&](Id variable) {
      if (trains_.size() < most && schedule_[variable] != tree_.guide[variable]) trains_.add(model_.train_of(variable));
    });
    for (size_t index = 0, count = trains_.size(); index < count; ++index)
      for (Id id : schedule_.decisions_of(trains_.list()[index]))
        if (trains_.size() < most && is_binding(id)) trains_.add(partner(id, trains_.list()[index]));
    for (int round = 0; round < 3; ++round) {
      const Schedule::Mark mark = schedule_.mark();
      const int64_t nodes = tree_.nodes;
      Strategy strategy{CHEAPEST, 3};
      strategy.limit = schedule_.cost(), strategy.slack_worth = tuning_.slack_worth,
      strategy.drift_worth = tuning_.drift_worth;
      departures_.choose_anew(trains_.list());
      if (schedule_.cost() >= strategy.limit || tree_.run(strategy, deadline) != FOUND) return schedule_.undo(mark);
      if (tree_.nodes == nodes) return;
    }
  }

  // Orders that hold anyway would only tie the hands of later steps.
  void forget_slack_decisions(Id train) {
    schedule_.retract_if(train, [&](const Decision& decision) {
      return std::all_of(decision.arcs.begin(), decision.arcs.end(),
                         [&](const Arc& arc) { return !schedule_.is_ban(arc) && schedule_.shortfall(arc) < 0; });
    });
    schedule_.relax();
  }

  // The guide is always the timetable that the last step left.
  void note(Id variable) {
    tree_.guide[variable] = schedule_[variable];
    if (!is_changed_[variable]) is_changed_[variable] = true, changed_.push_back(variable);
  }

  void keep(const Schedule::Mark& since) {
    schedule_.each_set_since(since.changes, [&](Id variable) { note(variable); });
    schedule_.commit();
    if (schedule_.cost() >= best_cost - 1e-9) return;
    best_cost = schedule_.cost();
    for (Id variable : changed_) best[variable] = schedule_[variable], is_changed_[variable] = false;
    changed_.clear();
  }
};
