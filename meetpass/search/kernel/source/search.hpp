#pragma once

#include <cstdio>
#include <cstdlib>
#include <map>
#include <string>

#include "departures.hpp"
#include "tree_search.hpp"


struct Stat { double tries = 0, nodes = 0, gain = 0, accepted = 0, better = 0; };

class Search {
 public:
  Search(const Tables& tables, int tick_bits, uint64_t seed)
      : model_(tables, tick_bits), tree_(model_, seed), schedule_(tree_.schedule), random_(tree_.random), departures_(schedule_),
        empty_(schedule_.mark()), best(model_.variables.size()), is_chosen_(model_.trains.size()), is_changed_(best.size()) {}
  ~Search() {
    if (T(STATS, 0)) for (auto& [name, s] : stats_) printf("%-14s tries %8.0f nodes/try %6.1f acc %.3f better %.4f gain/knode %.2f\n", name.c_str(), s.tries, s.nodes / s.tries, s.accepted / s.tries, s.better / s.tries, 1000 * s.gain / s.nodes);
  }

  Model model_;
  TreeSearch tree_;
  Schedule& schedule_;
  Random& random_;
  Departures departures_;
  Schedule::Mark empty_;
  std::vector<Time> best;
  double best_cost = HUGE_VAL;
  int64_t steps = 0;
  std::vector<Id> stuck;

  // All trains at once.
  Outcome settle(Strategy strategy, Arcs given, Deadline& deadline) {
    const Schedule::Mark mark = schedule_.mark();
    const Outcome outcome = settle_all(strategy, given, deadline);
    if (outcome != FOUND) schedule_.undo(mark);
    else keep(mark);
    return outcome;
  }

  Outcome settle_all(Strategy strategy, Arcs given, Deadline& deadline) {
    tree_.routes.wariness = 0;
    for (Id train = 0; train < model_.trains.size(); ++train)
      if (!tree_.admit(train, strategy.preference == AS_GUIDED)) return GAVE_UP;
    const Id id = schedule_.decide({MIDNIGHT, MIDNIGHT});
    for (const Arc& arc : given)
      if (!schedule_.extend(id, arc)) return GAVE_UP;
    if (departures_.matter && strategy.preference == AS_GUIDED)
      for (Id train = 0; train < model_.trains.size(); ++train) departures_.hold(departures_.departure_of(train), tree_.guide[departures_.departure_of(train)]);
    for (Id variable = 1; strategy.preference == AS_GUIDED && variable < model_.variables.size(); ++variable)
      if (model_.variables[variable].kind == SWITCH && tree_.guide[variable] > schedule_[variable]) raise(variable);
    tree_.routes.wariness = T(WARY, 1);
    const Outcome outcome = tree_.run(strategy, deadline);
    return outcome == DEAD_END && given.size() ? GAVE_UP : outcome;
  }

  void raise(Id variable) {
    const Schedule::Mark mark = schedule_.mark();
    if (!schedule_.extend(schedule_.decide({variable, variable}), {MIDNIGHT, variable, 1})) return schedule_.undo(mark);
    tree_.follow_switches(mark);
  }

  // One train at a time.
  Outcome insert(Span<const Cell> order, Strategy strategy, int attempts, Deadline& deadline) {
    tree_.routes.wariness = T(WARY, 1);
    Id count = 0;
    while (count < order.size() && starts_inside(Id(order[count]))) ++count;
    for (Id at = 0; at < order.size(); at += count, count = 1) {
      count = std::max(1, count);
      if (!insert_together(order.part(at, at + count), strategy, attempts, deadline)) return GAVE_UP;
    }
    keep(schedule_.mark());
    return FOUND;
  }

  bool starts_inside(Id train) const {
    const Cell first = model_.trains[train].first;
    return model_.variables[first].earliest >> model_.tick_bits == model_.variables[first].latest >> model_.tick_bits && model_.uses_timed_by[first].size();
  }

  bool insert_together(Span<const Cell> trains, Strategy strategy, int attempts, Deadline& deadline) {
    stuck.assign(trains.begin(), trains.end());
    std::vector<Id> blamed;
    for (int attempt = 0; attempt <= attempts && !deadline.has_passed(); ++attempt) {
      const Schedule::Mark mark = schedule_.mark();
      for (Id train : blamed) if (random_.chance(0.7)) free_train(train, -NEVER, NEVER, false);
      finish_freeing();
      const bool are_in = std::all_of(trains.begin(), trains.end(), [&](Cell train) { return tree_.admit(Id(train), false); });
      if (are_in && tree_.run(strategy, deadline) == FOUND) return schedule_.commit(), true;
      const auto add = [&](Id train) { if (train != NONE && std::find(blamed.begin(), blamed.end(), train) == blamed.end()) blamed.push_back(train); };
      if (!are_in) tree_.in_the_way.clear(), schedule_.blame([&](Id id) { if (id >= 0) tree_.in_the_way.push_back(id); });
      if (attempt % 8 == 7) blamed.clear();
      for (Id id : tree_.in_the_way) for (Id event : schedule_.decision(id).at) add(model_.train_of(event));
      for (Id train : blamed) if (std::find(stuck.begin(), stuck.end(), train) == stuck.end()) stuck.push_back(train);
      schedule_.undo(mark);
      strategy.noise = random_.log_uniform(0.5, 20), strategy.backtracks += strategy.backtracks / 16;
    }
    return false;
  }

  void anneal(double temperature, int64_t most_steps, Deadline& deadline) {
    tree_.conflicts.timelines.measure_anew();
    for (int64_t last = steps + most_steps; steps < last && !deadline.has_passed(); ++steps) step(temperature, deadline);
  }

 private:
  std::vector<char> is_chosen_, is_changed_;
  std::vector<Id> chosen_, changed_, touched_;
  std::vector<Range> rerouted_;
  std::map<std::string, Stat> stats_;
  bool is_new_ = true;

  double energy() const { return schedule_.cost() + T(SMOOTH, 0.02) * tree_.mean_rate * schedule_.drift() / tree_.events_per_train * !departures_.matter; }

  void keep(const Schedule::Mark& mark) {
    const auto note = [&](Id variable) {
      tree_.guide[variable] = schedule_[variable];
      if (!is_changed_[variable]) is_changed_[variable] = true, changed_.push_back(variable);
    };
    if (is_new_) for (Id variable = 0; variable < model_.variables.size(); ++variable) note(variable);
    is_new_ = false;
    schedule_.each_set_since(mark.changes, note);
    schedule_.commit();
    if (schedule_.cost() >= best_cost - 1e-9) return;
    best_cost = schedule_.cost();
    for (Id variable : changed_) best[variable] = schedule_[variable], is_changed_[variable] = false;
    changed_.clear();
  }

  Time time_of(const Decision& decision, Id train) const {
    const Id variable = decision.at[model_.train_of(decision.at[0]) != train];
    return tree_.guide[model_.is_event(variable) ? variable : model_.trains[train].departure];
  }

  Id partner(const Decision& decision, Id train) const { return model_.train_of(decision.at[model_.train_of(decision.at[0]) == train]); }

  bool is_binding(Id id) const {
    for (const Arc& arc : schedule_.decision(id).arcs)
      if (schedule_.is_ban(arc) || schedule_.holder_of(arc.to) == id) return true;
    return false;
  }

  void choose(Id train) {
    if (!is_chosen_[train]) is_chosen_[train] = true, chosen_.push_back(train);
  }

  struct Near { Id train; Time time; };
  std::vector<Near> near_;

  void free_train(Id train, Time from, Time to, bool only_among_chosen) {
    const std::vector<Id>& decided = schedule_.decisions_of(train);
    for (size_t index = decided.size(); index-- > 0;) {
      const Decision& decision = schedule_.decision(decided[index]);
      const Time time = time_of(decision, train);
      const Id other = partner(decision, train);
      const bool is_logic = !model_.is_event(decision.arcs[0].to);
      if (((time < from || time > to) && !is_logic) || (only_among_chosen && !is_chosen_[other]) || departures_.is_hold(decision)) continue;
      if (other != train && !is_chosen_[other]) near_.push_back({other, time_of(decision, other)});
      schedule_.retract(decided[index]);
    }
    reopen_route(train, from, to);
  }

  void reopen_route(Id train, Time from, Time to) {
    const Train& rows = model_.trains[train];
    if (rows.flags == rows.switches) return;
    Cell first = rows.first, last = rows.flags;
    while (first + 1 < last && tree_.guide[first + 1] < from) ++first;
    while (last > first + 1 && tree_.guide[last - 2] > to) --last;
    rerouted_.push_back({tree_.routes.around(Id(first)).from, tree_.routes.around(Id(last - 1)).to});
  }

  bool finish_freeing() {
    const Time reach = Time(T(REACH, 300)) * model_.second();
    for (const Near& near : near_) {
      const std::vector<Id>& decided = schedule_.decisions_of(near.train);
      for (size_t index = decided.size(); index-- > 0;) {
        const Decision& decision = schedule_.decision(decided[index]);
        if (decision.at[0] == decision.at[1] && model_.is_event(decision.arcs[0].to) && std::abs(time_of(decision, near.train) - near.time) <= reach && !departures_.is_hold(decision)) schedule_.retract(decided[index]);
      }
      if (T(NEARROUTE, 1)) reopen_route(near.train, near.time, near.time);
    }
    near_.clear();
    schedule_.relax();
    bool works = true;
    if (!rerouted_.empty()) {
      const double wariness = tree_.routes.wariness;
      tree_.routes.wariness = random_.chance(T(PBLIND, 0.7)) ? 1e-4 : wariness;
      for (Range events : rerouted_) {
        if (!(works = tree_.routes.choose(events))) break;
        tree_.retract_void_orders(model_.train_of(events.from));
        schedule_.relax();
        if (!(works = tree_.routes.enforce(events))) break;
      }
      tree_.routes.wariness = wariness;
      rerouted_.clear();
    }
    return works;
  }

  void step(double temperature, Deadline& deadline) {
    Id train = random_.below(model_.trains.size()), seed = NONE;
    for (int tries = 0; tries < T(SEEDTRIES, 8); ++tries) {
      const Id other = random_.below(model_.trains.size());
      const std::vector<Id>& decided = schedule_.decisions_of(other);
      if (decided.empty()) continue;
      const Id id = decided[random_.below(decided.size())];
      if (departures_.is_hold(schedule_.decision(id))) continue;
      train = other, seed = id;
      if (is_binding(id) && (partner(schedule_.decision(id), train) != train || random_.chance(0.3))) break;
    }
    const Train& rows = model_.trains[train];
    const Time moment = seed != NONE ? time_of(schedule_.decision(seed), train) : tree_.guide[rows.departure];
    const double journey = std::max<double>(model_.shortest(rows.first, rows.flags - 1), 600 * model_.second());
    const double before = random_.log_uniform(T(B0, 0.02), T(B1, 1)), after = random_.log_uniform(T(A0, 0.02), T(A1, 2));
    const Time from = moment - Time(journey * before), to = moment + Time(journey * after);
    const size_t count = size_t(random_.log_uniform(1, T(COUNT, 8)));
    const bool inner = count > 1 && random_.chance(T(INNER, 0.4)), flips = seed != NONE && random_.chance(T(FLIP, 0.6));

    Strategy strategy;
    strategy.backtracks = T(BT, 10), strategy.noise = random_.log_uniform(T(N0, 0.1), T(N1, 3)), strategy.loyalty = random_.log_uniform(T(L0, 0.3), T(L1, 1));
    strategy.slack_worth = T(SLACK, 0.1), strategy.drift_worth = T(DRIFT, 0.3), strategy.jump = T(JUMP, 0);
    if (flips) for (const Arc& arc : schedule_.decision(seed).arcs) if (strategy.tabu == Arc{} || schedule_.holder_of(arc.to) == seed) strategy.tabu = arc;

    choose(train);
    if (count > 1 && seed != NONE) choose(partner(schedule_.decision(seed), train));
    for (size_t tries = 0; chosen_.size() < count && tries < 10 * count; ++tries) {
      const Id member = chosen_[random_.below(chosen_.size())];
      const std::vector<Id>& decided = schedule_.decisions_of(member);
      if (decided.empty()) continue;
      const Decision& decision = schedule_.decision(decided[random_.below(decided.size())]);
      if (const Time time = time_of(decision, member); time >= from && time <= to) choose(partner(decision, member));
    }

    const Schedule::Mark mark = schedule_.mark();
    const double old = energy(), old_cost = schedule_.cost(), allowed = temperature * random_.exponential();
    const int64_t nodes = tree_.nodes;
    for (Id each : chosen_) free_train(each, from, to, inner);
    strategy.limit = old_cost + allowed + T(EXTRA, 0) * temperature;
    if (departures_.matter) {
      strategy.limit += T(ALLOW, 300) * tree_.mean_rate * random_.exponential();
      for (Id each : chosen_)
        if (random_.chance(T(REDEPART, 0.3))) {
          departures_.release(each), schedule_.relax();
          const Id event = departures_.departure_of(each);
          const Variable& v = model_.variables[event];
          const Time reach = Time(journey * random_.log_uniform(0.02, 0.5));
          const Time lo = std::max(v.earliest, tree_.guide[event] - reach), hi = std::min(v.latest, tree_.guide[event] + reach);
          departures_.hold(event, lo + Time(random_.uniform() * double(hi - lo)));
        }
    }
    if (rows.switches < rows.end && random_.chance(T(GIVEUP, 0.15))) schedule_.relax(), raise(Id(rows.switches) + random_.below(rows.end - rows.switches));
    const bool found = finish_freeing() && tree_.run(strategy, deadline) == FOUND && retime(mark, deadline);
    for (Id each : chosen_) is_chosen_[each] = false;
    const size_t size = chosen_.size();
    chosen_.clear();
    const bool accepted = found && energy() <= old + allowed;
    if (T(STATS, 0)) {
      const double gain = accepted ? std::max(0.0, old_cost - schedule_.cost()) : 0;
      for (std::string name : {"count " + std::to_string(size), "inner " + std::to_string(inner), "flips " + std::to_string(flips), "before " + std::to_string(int(10 + std::log2(before))), "after " + std::to_string(int(10 + std::log2(after))), "noise " + std::to_string(int(10 + std::log2(strategy.noise))), "loyal " + std::to_string(int(strategy.loyalty * 5)), "found " + std::to_string(found)}) {
        Stat& s = stats_[name];
        s.tries++, s.nodes += tree_.nodes - nodes + 3, s.gain += gain, s.accepted += accepted && schedule_.cost() != old_cost, s.better += gain > 0;
      }
    }
    if (!accepted) return schedule_.undo(mark);
    if (T(GC, 0)) collect(mark);
    keep(mark);
  }

  void collect(const Schedule::Mark&) {
    const Id train = random_.below(model_.trains.size());
    const std::vector<Id>& decided = schedule_.decisions_of(train);
    for (size_t index = decided.size(); index-- > 0;) {
      bool slack = true;
      for (const Arc& arc : schedule_.decision(decided[index]).arcs) slack &= !schedule_.is_ban(arc) && schedule_.shortfall(arc) < -T(GC, 0) * model_.second();
      if (slack) schedule_.retract(decided[index]);
    }
  }

  bool retime(const Schedule::Mark& mark, Deadline& deadline) {
    if (!departures_.matter) return true;
    schedule_.each_set_since(mark.changes, [&](Id variable) {
      if (schedule_[variable] != tree_.guide[variable] && chosen_.size() < T(RETIMED, 12)) choose(model_.train_of(variable));
    });
    for (size_t index = 0, count = chosen_.size(); index < count && T(WIDEN, 1); ++index)
      for (Id id : schedule_.decisions_of(chosen_[index]))
        if (chosen_.size() < T(RETIMED, 12) && is_binding(id)) choose(partner(schedule_.decision(id), chosen_[index]));
    for (int round = 0; round < T(ROUNDS, 2); ++round) {
      const Schedule::Mark before = schedule_.mark();
      const double cost = schedule_.cost();
      const int64_t nodes = tree_.nodes;
      for (Id train : chosen_) departures_.release(train);
      schedule_.relax();
      departures_.postpone(chosen_);
      Strategy strategy;
      strategy.backtracks = 3, strategy.limit = cost + T(ALLOW2, 0);
      if (schedule_.cost() >= cost - 1e-9 || tree_.run(strategy, deadline) != FOUND) return schedule_.undo(before), true;
      if (tree_.nodes == nodes) break;
    }
    return true;
  }
};
