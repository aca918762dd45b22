// Retracts some trains' decisions, so that the tree search can take them anew. All other decisions stand, though
// the times that follow from them may change.
#pragma once

#include "departures.hpp"
#include "tree_search.hpp"

// A set of trains that remembers the order in which they were added.
class TrainSet {
 public:
  explicit TrainSet(Id trains) : has_(trains) {}
  bool has(Id train) const { return has_[train]; }
  const std::vector<Id>& list() const { return list_; }
  size_t size() const { return list_.size(); }
  void add(Id train) {
    if (train != NONE && !has_[train]) has_[train] = true, list_.push_back(train);
  }
  void clear() {
    for (Id train : list_) has_[train] = false;
    list_.clear();
  }

 private:
  std::vector<char> has_;
  std::vector<Id> list_;
};

// The other train that a decision concerns, or the same if it concerns only one.
inline Id partner_in(const Model& model, const Decision& decision, Id train) {
  return model.train_of(decision.at[model.train_of(decision.at[0]) == train]);
}

struct Scope {
  Time from = -NEVER, to = NEVER;  // By the guide's times.
  bool only_mutual = false;        // Decisions between one of the trains and any other stand.
  bool switches = true;            // Whether what the trains have given up is thought over too.
  bool avoids_traffic = false;     // Whether their new routes avoid other trains, or are simply the quickest.
};

class Freeing {
 public:
  Freeing(TreeSearch& tree, const Departures& departures)
      : tree_(tree), schedule_(tree.schedule), model_(schedule_.model), departures_(departures) {}

  // False if a new route does not fit the decisions that stand.
  bool free(const TrainSet& trains, const Scope& scope) {
    partners_.clear(), reopened_.clear();
    for (Id train : trains.list()) free_train(train, trains, scope);
    for (const Partner& partner : partners_) free_partner(partner);
    schedule_.relax();
    return std::all_of(reopened_.begin(), reopened_.end(), [&](Range events) { return reroute(events, scope); });
  }

  // When the guide has a train at a decision.
  Time time_of(const Decision& decision, Id train) const {
    const Id variable = decision.at[model_.train_of(decision.at[0]) != train];
    return tree_.guide[model_.is_event(variable) ? variable : model_.trains[train].departure];
  }

  bool has_a_switch(const Decision& decision) const {
    return std::any_of(decision.arcs.begin(), decision.arcs.end(), [&](const Arc& arc) {
      return model_.variables[arc.to].kind == SWITCH || model_.variables[arc.from].kind == SWITCH;
    });
  }

 private:
  static constexpr int NEAR_S = 300;

  // A train that is not freed, and when it had to do with one that is.
  struct Partner {
    Id train;
    Time time;
  };

  TreeSearch& tree_;
  Schedule& schedule_;
  const Model& model_;
  const Departures& departures_;
  std::vector<Partner> partners_;
  std::vector<Range> reopened_;

  void free_train(Id train, const TrainSet& trains, const Scope& scope) {
    schedule_.retract_if(train, [&](const Decision& decision) {
      const Id other = partner_in(model_, decision, train);
      const Time time = time_of(decision, train);
      const bool is_within = has_a_switch(decision) ? scope.switches : time >= scope.from && time <= scope.to;
      if (!is_within || (scope.only_mutual && !trains.has(other)) || departures_.is_hold(decision)) return false;
      if (!trains.has(other)) partners_.push_back({other, time_of(decision, other)});
      return true;
    });
    reopen(train, scope.from, scope.to);
  }

  // It may have stopped, or taken a slow track, only for the train that is freed.
  void free_partner(const Partner& partner) {
    schedule_.retract_if(partner.train, [&](const Decision& decision) {
      return decision.at[0] == decision.at[1] && !has_a_switch(decision) && !departures_.is_hold(decision) &&
             std::abs(time_of(decision, partner.train) - partner.time) <= NEAR_S * model_.second();
    });
    reopen(partner.train, partner.time, partner.time);
  }

  void reopen(Id id, Time from, Time to) {
    const Train& train = model_.trains[id];
    if (train.flags == train.switches) return;
    Id first = Id(train.first), last = Id(train.flags) - 1;
    while (first < last && tree_.guide[first + 1] < from) ++first;
    while (last > first && tree_.guide[last - 1] > to) --last;
    reopened_.push_back({tree_.routes.around(first).from, tree_.routes.around(last).to});
  }

  bool reroute(Range events, const Scope& scope) {
    if (!tree_.routes.choose(events, scope.avoids_traffic ? AVOIDING_TRAFFIC : QUICKEST)) return false;
    tree_.retract_void_orders(model_.train_of(events.from));
    schedule_.relax();
    return tree_.routes.enforce(events);
  }
};
