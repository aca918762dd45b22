// Earliest times are not the cheapest where travel time counts: a train had better set out later than wait on the way.
//
// With the decisions held, the best times solve a linear program whose dual is a minimum-cost flow, from each
// departure to the events that cost more when they are later. This finds it by successive shortest paths. The times
// are the potentials, and an arc's slack is its reduced cost.
#pragma once

#include "schedule.hpp"

class Departures {
 public:
  explicit Departures(Schedule& schedule) : schedule_(schedule), model_(schedule.model), taken_(model_.costs.size()) {
    for (Id train = 0; train < model_.trains.size(); ++train) matter |= gain_of(train) > 0;
    if (matter) nodes_.resize(model_.variables.size());
  }

  bool matter = false;  // Whether any train gains by a later departure.

  // Gives some trains their best departures, each as a *hold*. Those of other trains are only pushed.
  void choose_anew(const std::vector<Id>& trains) {
    for (Id train : trains) release(train);
    schedule_.relax();
    for (Id train : trains)
      for (double supply = gain_of(train); supply > 1e-9;) supply -= augment(departure_of(train), supply);
    wanted_.clear();
    for (Id train : trains)
      if (nodes_[departure_of(train)].shift) wanted_.emplace_back(time_of(departure_of(train)), train);
    forget();
    for (const auto& [time, train] : wanted_) hold(train, time);
  }

  // Decides that a train sets out no sooner than some time, if that can be done.
  void hold(Id train, Time until) {
    const Id event = departure_of(train);
    if (until <= model_.variables[event].earliest) return;
    const Schedule::Mark mark = schedule_.mark();
    if (!schedule_.extend(schedule_.decide({event, event}), {MIDNIGHT, event, until})) schedule_.undo(mark);
  }

  void release(Id train) {
    schedule_.retract_if(train, [&](const Decision& decision) { return is_hold(decision); });
  }

  bool is_hold(const Decision& decision) const {
    return matter && decision.arcs.size() == 1 && decision.arcs[0].from == MIDNIGHT &&
           decision.at[0] == decision.at[1] && decision.arcs[0].to == decision.at[0] &&
           decision.at[0] == departure_of(model_.train_of(decision.at[0]));
  }

  Id departure_of(Id train) const { return Id(model_.trains[train].departure); }

 private:
  struct Flow {
    Id from, next;  // `next` is the next flow into the same event.
    double amount;
  };
  struct Node {
    Time shift = 0, distance = NEVER;
    Id previous = NONE, undoes = NONE;  // How it was reached: from where, and against which flow if any.
    Id flows = NONE;
    bool is_touched = false;
  };
  struct Sink {
    Time distance = NEVER;
    Id event = NONE, cost = NONE;  // With no cost it is a latest time, which takes any amount.
  };
  using Entry = std::pair<Time, Id>;

  Schedule& schedule_;
  const Model& model_;
  std::vector<Node> nodes_;
  std::vector<Flow> flows_;
  std::vector<double> taken_;  // By cost: the flow that has ended there.
  std::vector<Id> touched_, reached_;
  std::vector<Entry> queue_, wanted_;

  Time time_of(Id event) const { return schedule_[event] + nodes_[event].shift; }

  double rate_of(Id cost) const {
    const Cost& row = model_.costs[cost];
    const double weight = row.level ? Schedule::CAP_PENALTY : 1;
    return schedule_.one_holds(row.unless) ? 0 : weight * model_.prices[cost].per_second;
  }

  double gain_of(Id train) const {
    double gain = 0;
    for (Id cost : model_.costs_with[departure_of(train)]) gain -= std::min(0.0, rate_of(cost));
    return gain;
  }

  // Sends flow to the nearest sink, and moves all that is nearer by the difference. Returns the amount.
  double augment(Id source, double supply) {
    const Sink sink = nearest_sink(source);
    double amount = sink.cost == NONE ? supply : std::min(supply, rate_of(sink.cost) - taken_[sink.cost]);
    for (Id event = sink.event; event != NONE && event != source; event = nodes_[event].previous)
      if (nodes_[event].undoes != NONE) amount = std::min(amount, flows_[nodes_[event].undoes].amount);
    for (Id event = sink.event; event != NONE && event != source; event = nodes_[event].previous) {
      Node& node = nodes_[event];
      if (node.undoes != NONE)
        flows_[node.undoes].amount -= amount;
      else
        flows_.push_back({node.previous, node.flows, amount}), node.flows = Id(flows_.size()) - 1;
    }
    if (sink.cost != NONE) taken_[sink.cost] += amount;
    for (Id event : reached_) {
      Node& node = nodes_[event];
      if (node.distance < sink.distance && sink.event != NONE) node.shift += sink.distance - node.distance;
      node.distance = NEVER;
    }
    return amount;
  }

  Sink nearest_sink(Id source) {
    Sink best;
    reached_.clear(), queue_.clear();
    reach(source, 0, NONE, NONE);
    while (!queue_.empty() && -queue_.front().first < best.distance) {
      std::pop_heap(queue_.begin(), queue_.end());
      const Time distance = -queue_.back().first;
      const Id event = queue_.back().second;
      queue_.pop_back();
      if (distance > nodes_[event].distance) continue;
      const Time time = time_of(event);
      const auto end_at = [&](Time room, Id cost) {
        if (room < NEVER / 2 && distance + room < best.distance) best = {distance + room, event, cost};
      };
      end_at(model_.variables[event].latest - time, NONE);
      for (Id cost : model_.costs_with[event])
        if (rate_of(cost) - taken_[cost] > 1e-9) end_at(std::max<Time>(0, model_.costs[cost].due - time), cost);
      schedule_.each_successor(event, [&](Id next, Time gap, Id) {
        if (next == MIDNIGHT)
          end_at(-time - gap, NONE);
        else
          reach(next, distance + time_of(next) - time - gap, event, NONE);
      });
      const bool may_pass = event - 1 != MIDNIGHT && model_.variables[event].event == event - 1;
      const bool passes = may_pass && schedule_[event] == schedule_[event - 1];
      if (passes) reach(event - 1, distance, event, NONE);
      for (Id flow = nodes_[event].flows; flow != NONE; flow = flows_[flow].next)
        if (flows_[flow].amount > 1e-9) reach(flows_[flow].from, distance, event, flow);
    }
    return best;
  }

  void reach(Id event, Time distance, Id previous, Id undoes) {
    Node& node = nodes_[event];
    if (distance >= node.distance) return;
    if (node.distance == NEVER) reached_.push_back(event);
    if (!node.is_touched) node.is_touched = true, touched_.push_back(event);
    node.distance = distance, node.previous = previous, node.undoes = undoes;
    queue_.emplace_back(-distance, event);
    std::push_heap(queue_.begin(), queue_.end());
  }

  void forget() {
    for (Id event : touched_) {
      nodes_[event] = {};
      for (Id cost : model_.costs_with[event]) taken_[cost] = 0;
    }
    touched_.clear(), flows_.clear();
  }
};
