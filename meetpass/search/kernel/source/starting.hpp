// Two ways from an empty schedule to a timetable. After a failure the schedule is of no further use.
#pragma once

#include "freeing.hpp"

class Starting {
 public:
  Starting(TreeSearch& tree, Departures& departures)
      : stuck(tree.schedule.model.trains.size()),
        tree_(tree),
        schedule_(tree.schedule),
        model_(schedule_.model),
        departures_(departures),
        freeing_(tree, departures),
        blamed_(model_.trains.size()),
        freed_(model_.trains.size()) {}

  TrainSet stuck;  // After `insert` has given up: the trains that did not fit, and those in their way.

  // All trains at once, under some given arcs besides the problem's.
  Outcome settle(const Strategy& strategy, Arcs given, Deadline& deadline) {
    const bool is_guided = strategy.preference == AS_GUIDED;
    for (Id train = 0; train < model_.trains.size(); ++train) {
      // Before it is tied to the others, or each late departure would push all that follow.
      if (is_guided && departures_.matter) departures_.hold(train, tree_.guide[model_.trains[train].departure]);
      if (!tree_.admit(train, is_guided ? PRESENT : QUICKEST) || deadline.has_passed()) return GAVE_UP;
      schedule_.commit();
    }
    const Id decision = schedule_.decide({MIDNIGHT, MIDNIGHT});
    for (const Arc& arc : given)
      if (!schedule_.extend(decision, arc)) return GAVE_UP;
    if (is_guided) adopt_switches();
    schedule_.commit();
    const Outcome outcome = tree_.run(strategy, deadline);
    return outcome == DEAD_END && given.size() ? GAVE_UP : outcome;
  }

  // One train at a time. Those at the head of the order that start on the track can lock each other in, and so come
  // all together.
  Outcome insert(Span<const Cell> order, const Strategy& strategy, int attempts, Deadline& deadline) {
    Id count = 1;
    while (count < order.size() && starts_on_the_track(order[count])) ++count;
    for (Id at = 0; at < order.size(); at += count, count = 1)
      if (!insert_together(order.part(at, at + count), strategy, attempts, deadline)) return GAVE_UP;
    return FOUND;
  }

 private:
  static constexpr int FORGIVEN_AFTER = 8;  // Attempts. The trains to blame would otherwise soon be all.

  TreeSearch& tree_;
  Schedule& schedule_;
  const Model& model_;
  Departures& departures_;
  Freeing freeing_;
  TrainSet blamed_, freed_;

  // No conflict need bring them about.
  void adopt_switches() {
    for (Id variable = 1; variable < model_.variables.size(); ++variable)
      if (model_.variables[variable].kind == SWITCH && tree_.guide[variable] > schedule_[variable]) {
        const Arc set{MIDNIGHT, variable, 1};
        tree_.decide({variable, variable}, {&set, &set + 1});
      }
  }

  bool starts_on_the_track(Cell train) const {
    const Cell event = model_.trains[train].first;
    const Variable& first = model_.variables[event];
    return first.latest - first.earliest < model_.second() && model_.uses_timed_by[event].size();
  }

  // At the second attempt a single train yields to all others. Each one after that frees some of the trains that
  // have been in the way, and is more random.
  bool insert_together(Span<const Cell> trains, Strategy strategy, int attempts, Deadline& deadline) {
    if (departures_.matter) strategy.slack_worth = 0.1, strategy.drift_worth = 0;
    stuck.clear();
    for (Cell train : trains) stuck.add(Id(train));
    for (int attempt = 0; attempt <= attempts && !deadline.has_passed(); ++attempt) {
      const Schedule::Mark mark = schedule_.mark();
      strategy.yielding = attempt == 1 && trains.size() == 1 ? Id(trains[0]) : NONE;
      if (attempt == 2) remember_the_times();
      const double share = tree_.random.log_uniform(0.1, 1);
      freed_.clear();
      for (Id train : blamed_.list())
        if (attempt > 1 && tree_.random.chance(share)) freed_.add(train), departures_.release(train);
      if (attempt % FORGIVEN_AFTER == 0) blamed_.clear();
      if (freeing_.free(freed_, {}) && fit(trains, strategy, deadline)) return schedule_.commit(), true;
      schedule_.undo(mark);
      strategy.noise = tree_.random.log_uniform(0.5, trains.size() > 1 ? 20 : 5);
      if (attempt < 8) strategy.backtracks += strategy.backtracks / 4;
      if (attempt) strategy.loyalty = tree_.random.log_uniform(0.02, 1);
    }
    return false;
  }

  // The trains that are freed then lean to the orders that they had.
  void remember_the_times() {
    for (Id variable = 0; variable < model_.variables.size(); ++variable) tree_.guide[variable] = schedule_[variable];
  }

  bool fit(Span<const Cell> trains, const Strategy& strategy, Deadline& deadline) {
    for (Cell train : trains)
      if (!tree_.admit(Id(train), AVOIDING_TRAFFIC)) {
        schedule_.blame([&](Id decision) { blame(decision); });
        return false;
      }
    if (tree_.run(strategy, deadline) == FOUND) return true;
    for (Id decision : tree_.in_the_way) blame(decision);
    for (Id train : tree_.involved)
      if (!std::count(trains.begin(), trains.end(), train)) blamed_.add(train), stuck.add(train);
    return false;
  }

  void blame(Id decision) {
    if (decision < 0) return;
    for (Id event : schedule_.decision(decision).at)
      blamed_.add(model_.train_of(event)), stuck.add(model_.train_of(event));
  }
};
