// The earliest times under a set of decisions, and their cost. Decisions can be added and retracted in any order,
// and a trail undoes all changes back to a mark.
#pragma once

#include <array>
#include <cmath>

#include "model.hpp"

// In place of a decision, as the reason for a push:
constexpr Id GIVEN = -1;    // a rule that always holds;
constexpr Id ASSUMED = -2;  // what a train's present route asks, which another route might not.

// One option of a conflict, taken.
struct Decision {
  std::vector<Arc> arcs;               // One that leaves a flag bans that flag.
  std::array<Id, 2> at{};              // An event of each train concerned. They may be the same.
  std::array<Id, 2> uses{NONE, NONE};  // For an order: it is void once one of these is not made.
  Id depth = GIVEN;                    // In the tree search that is under way, if that took it.
};

class Schedule {
 public:
  static constexpr int MOST_LEVELS = 8;
  static constexpr double CAP_PENALTY = 1000;  // For each unit by which an earlier level exceeds its cap.

  struct Link {
    Time gap;
    Id other, decision;
  };
  struct Totals {
    std::array<double, MOST_LEVELS> levels{};
    double drift = 0;  // By how many ticks all events together are later than their earliest.
  };
  struct Mark {
    size_t changes;
    Totals totals;
  };

  explicit Schedule(const Model& model)
      : model(model),
        nodes_(model.variables.size()),
        entering_(nodes_.size()),
        bans_(nodes_.size()),
        moved_(nodes_.size()),
        present_(model.trains.size()),
        decided_(model.trains.size()) {
    for (Id id = 0; id < Id(nodes_.size()); ++id) {
      const Variable& given = model.variables[id];
      Node& node = nodes_[id];
      node.time = node.floor = given.kind == FLAG ? 0 : given.earliest;
      node.latest = given.latest, node.least = given.least, node.most = given.most;
      node.is_plain = given.kind == EVENT && given.grid == 1 && !model.costs_with[id].size();
    }
    for (Id id = 0; id < model.costs.size(); ++id) totals_.levels[model.costs[id].level] += price(id);
  }

  const Model& model;

  // Reading

  Time operator[](Cell variable) const { return nodes_[variable].time; }
  Time least_after(Id event) const { return nodes_[event].least; }
  Time floor_of(Id event) const { return nodes_[event].floor; }
  Time shortfall(const Arc& arc) const { return (*this)[arc.from] + arc.gap - (*this)[arc.to]; }
  bool is_banned(Cell flag) const { return bans_[flag] > 0; }
  bool is_present(Cell train) const { return train == NONE || present_[train]; }
  const std::vector<Link>& leaving(Id variable) const { return nodes_[variable].leaving; }
  const std::vector<Link>& entering(Id variable) const { return entering_[variable]; }
  const std::vector<Id>& decisions_of(Id train) const { return decided_[train]; }
  const Decision& decision(Id id) const { return decisions_[id]; }
  Id holder_of(Cell variable) const { return nodes_[variable].cause.decision; }
  double drift() const { return totals_.drift / double(model.second()); }

  bool holds(Arcs option) const {
    return std::all_of(option.begin(), option.end(), [&](const Arc& arc) { return shortfall(arc) <= 0; });
  }
  bool one_holds(Range options) const {
    for (Cell row = options.from; row < options.to; ++row)
      if (holds(model.option(row))) return true;
    return false;
  }
  double cost() const {
    double total = totals_.levels[0];
    for (Id cap = 0; cap < model.caps.size(); ++cap)
      total += CAP_PENALTY * std::max(0.0, totals_.levels[cap + 1] - model.caps[cap]);
    return total;
  }

  // Visits each variable that has been set since the last call, and says whether its train came or went.
  template <class Visit>
  void take_moved(Visit visit) {
    for (Id variable : moved_list_) {
      visit(variable, moved_[variable] == CAME_OR_WENT);
      moved_[variable] = 0;
    }
    moved_list_.clear();
  }

  // Visits each variable that has been set since a mark, perhaps several times.
  template <class Visit>
  void each_set_since(size_t changes, Visit visit) const {
    for (size_t index = changes; index < trail_.size(); ++index)
      if (trail_[index].kind == TIME) visit(trail_[index].index);
  }

  // Tightening. After a failure the schedule is of no use until it is undone to a mark.

  // A train that is not present uses no resource and holds up nobody.
  bool admit(Id train) {
    trail_.push_back({PRESENCE, train, 0, {}});
    set_presence(train, true);
    const Id id = new_decision();
    for (Id tie : model.ties_of[train]) {
      const Arc& arc = model.ties[tie];
      if (is_present(model.train_of(arc.from)) && is_present(model.train_of(arc.to)) && !extend(id, arc)) return false;
    }
    for (Id event = Id(model.trains[train].first); event < model.trains[train].flags; ++event)
      if (Time time = on_grid(event, (*this)[event]); !push(event, time, {MIDNIGHT, GIVEN})) return false;
    return true;
  }

  // Begins a decision, which `extend` gives its arcs.
  Id decide(std::array<Id, 2> at, std::array<Id, 2> uses = {NONE, NONE}, Id depth = GIVEN) {
    const Id id = new_decision();
    decisions_[id].at = at, decisions_[id].uses = uses, decisions_[id].depth = depth;
    list(id);
    return id;
  }

  // Fails as soon as the cost passes `limit`.
  bool extend(Id id, const Arc& arc, double limit = HUGE_VAL) {
    decisions_[id].arcs.push_back(arc);
    link(id, arc);
    return is_ban(arc) || push(Id(arc.to), (*this)[arc.from] + arc.gap, {Id(arc.from), id}, limit);
  }

  bool is_ban(const Arc& arc) const { return model.variables[arc.from].kind == FLAG; }

  // Why the last tightening failed: visits the decisions along the chain of pushes. False if only its cost did.
  template <class Visit>
  bool blame(Visit visit) const {
    if (failure_.is_cost) return false;
    Cause cause = failure_.cause;
    for (size_t steps = 0; steps < nodes_.size(); ++steps) {
      visit(cause.decision);
      // A ring of pushes that is due to rounding may come to rest after a turn.
      if (failure_.ring != MIDNIGHT && model.variables[cause.pusher].grid > 1) visit(ASSUMED);
      if (cause.pusher == MIDNIGHT || cause.pusher == failure_.ring) break;
      cause = nodes_[cause.pusher].cause;
    }
    return true;
  }

  // Routes. What a new route asks less of is loosened at once; what it asks more of is tightened after `relax`.

  void set_flag(Id flag, bool value) {
    if ((*this)[flag] != value) set(flag, value, {MIDNIGHT, ASSUMED});
  }
  bool set_least(Id event, Time least) {
    Node& node = nodes_[event];
    if (least == node.least) return true;
    trail_.push_back({LEAST, event, node.least, {}});
    const bool rises = least > node.least;
    node.least = least;
    if (rises) return push(event + 1, node.time + least, {event, ASSUMED});
    if (nodes_[event + 1].cause.pusher == event) loose_.push_back(event + 1);
    return true;
  }
  bool set_floor(Id event, Time floor) {
    Node& node = nodes_[event];
    if (floor == node.floor) return true;
    trail_.push_back({FLOOR, event, node.floor, {}});
    const bool rises = floor > node.floor;
    node.floor = floor;
    if (rises) return push(event, floor, {MIDNIGHT, ASSUMED});
    if (node.cause.pusher == MIDNIGHT) loose_.push_back(event);
    return true;
  }

  // Loosening

  // The times follow with the next `relax`.
  void retract(Id id) {
    for (const Arc& arc : decisions_[id].arcs)
      if (holder_of(arc.to) == id) loose_.push_back(Id(arc.to));
    withdraw(id);
    trail_.push_back({RETRACTED, id, 0, {}});
  }

  template <class Matches>
  void retract_if(Id train, Matches matches) {
    for (size_t index = decided_[train].size(); index-- > 0;)
      if (matches(decisions_[decided_[train][index]])) retract(decided_[train][index]);
  }

  // Whatever was held, at any remove, by something that is gone falls to its floor, and is pushed up anew.
  void relax() {
    fallen_.clear();
    while (!loose_.empty()) {
      const Id id = loose_.back();
      loose_.pop_back();
      Node& node = nodes_[id];
      if (node.fell_from != -NEVER) continue;
      node.fell_from = node.time;
      fallen_.push_back(id);
      each_successor(id, [&](Id next, Time, Id) {
        if (next != MIDNIGHT && nodes_[next].cause.pusher == id) loose_.push_back(next);
      });
      set(id, on_grid(id, node.floor), {MIDNIGHT, node.floor > model.variables[id].earliest ? ASSUMED : GIVEN});
    }
    for (Id id : fallen_)
      each_predecessor(id, [&](Id other, Time gap, Id decision) {
        const Time time = (*this)[other] + gap;
        if (time > (*this)[id]) enqueue({time - nodes_[id].fell_from, time, id, {other, decision}});
      });
    propagate<&Node::fell_from>(MIDNIGHT, HUGE_VAL);
    for (Id id : fallen_) nodes_[id].fell_from = -NEVER;
  }

  // The trail

  Mark mark() const { return {trail_.size(), totals_}; }

  void undo(const Mark& mark) {
    for (; trail_.size() > mark.changes; trail_.pop_back()) {
      const Change& change = trail_.back();
      const Id id = change.index;
      switch (change.kind) {
        case TIME:
          nodes_[id].time = change.old, nodes_[id].cause = change.cause, note_moved(id);
          break;
        case LEAST:
          nodes_[id].least = change.old;
          break;
        case FLOOR:
          nodes_[id].floor = change.old;
          break;
        case PRESENCE:
          set_presence(id, false);
          break;
        case DECIDED:
          withdraw(id), unused_.push_back(id);
          break;
        case RETRACTED:
          restore(id);
          break;
      }
    }
    totals_ = mark.totals;
    loose_.clear();
  }

  // Makes the decisions since a mark given ones, for the searches that follow.
  void close_search(const Mark& mark) {
    for (size_t index = mark.changes; index < trail_.size(); ++index)
      if (trail_[index].kind == DECIDED) decisions_[trail_[index].index].depth = GIVEN;
  }

  // Forgets the trail, and so all marks.
  void commit() {
    for (const Change& change : trail_)
      if (change.kind == RETRACTED) unused_.push_back(change.index);
    trail_.clear();
  }

  // Visits the other end, the gap and the reason of each arc that leaves a variable.
  template <class Visit>
  void each_successor(Id id, Visit visit) const {
    const Node& node = nodes_[id];
    for (const Link& link : node.leaving) visit(link.other, link.gap, link.decision);
    if (nodes_[id - 1].most < NEVER) visit(id - 1, -nodes_[id - 1].most, GIVEN);
    if (node.least > -NEVER) visit(id + 1, node.least, reason_for_step(id));
  }

 private:
  struct Cause {
    Id pusher = MIDNIGHT, decision = GIVEN;
  };
  struct Node {
    Time time, latest, least, most, floor, fell_from = -NEVER;
    Cause cause;
    std::vector<Link> leaving;
    bool is_plain;  // An event with no cost and no grid.
  };
  struct Push {
    Time size, time;
    Id variable;
    Cause cause;
    bool operator<(const Push& other) const { return size < other.size; }
  };
  enum ChangeKind : Id { TIME, LEAST, FLOOR, PRESENCE, DECIDED, RETRACTED };
  struct Change {
    ChangeKind kind;
    Id index;
    Time old;
    Cause cause;
  };
  struct Failure {
    Cause cause;
    Id ring;  // The variable that pushed itself, or MIDNIGHT if one passed its latest time.
    bool is_cost;
  };
  struct Roundings {
    int64_t propagation, count;
  };
  static constexpr int MOST_ROUNDINGS = 30;
  static constexpr char MOVED = 1, CAME_OR_WENT = 2;

  std::vector<Node> nodes_;
  std::vector<std::vector<Link>> entering_;
  std::vector<Id> bans_;
  std::vector<char> moved_, present_;
  std::vector<std::vector<Id>> decided_;
  std::vector<Decision> decisions_;
  std::vector<Id> unused_, moved_list_, loose_, fallen_;
  std::vector<Change> trail_;
  std::vector<Push> queue_;
  std::vector<Roundings> roundings_;
  int64_t propagations_ = 0;
  Totals totals_;
  Failure failure_{};

  Id reason_for_step(Id event) const { return nodes_[event].least > model.variables[event].least ? ASSUMED : GIVEN; }

  template <class Visit>
  void each_predecessor(Id id, Visit visit) const {
    for (const Link& link : entering_[id]) visit(link.other, link.gap, link.decision);
    if (nodes_[id].most < NEVER) visit(id + 1, -nodes_[id].most, GIVEN);
    if (nodes_[id - 1].least > -NEVER) visit(id - 1, nodes_[id - 1].least, reason_for_step(id - 1));
  }

  Time on_grid(Id id, Time time) const {
    const Time grid = nodes_[id].is_plain ? 1 : model.variables[id].grid;
    return grid == 1 ? time : time + (grid - time % grid) % grid;
  }

  double price(Id id) const {
    const Cost& cost = model.costs[id];
    const Time late = ((*this)[cost.variable] >> model.tick_bits) - cost.due;
    if (late < 0 || one_holds(cost.unless)) return 0;
    return model.prices[id].once + model.prices[id].per_second * double(late);
  }

  void set(Id id, Time time, Cause cause) {
    Node& node = nodes_[id];
    trail_.push_back({TIME, id, node.time, node.cause});
    note_moved(id);
    node.cause = cause;
    if (node.is_plain || model.is_event(id)) totals_.drift += double(time - node.time);
    if (node.is_plain) return void(node.time = time);
    for (Id cost : model.costs_with[id]) totals_.levels[model.costs[cost].level] -= price(cost);
    node.time = time;
    for (Id cost : model.costs_with[id]) totals_.levels[model.costs[cost].level] += price(cost);
  }

  void note_moved(Id id) {
    if (!moved_[id]) moved_[id] = MOVED, moved_list_.push_back(id);
  }

  void set_presence(Id train, bool present) {
    present_[train] = present;
    for (Id id = Id(model.trains[train].first); id < model.trains[train].end; ++id)
      note_moved(id), moved_[id] = CAME_OR_WENT;
  }

  void enqueue(const Push& push) {
    queue_.push_back(push);
    std::push_heap(queue_.begin(), queue_.end());
  }

  bool push(Id id, Time time, Cause cause, double limit = HUGE_VAL) {
    if (time <= (*this)[id]) return true;
    enqueue({0, time, id, cause});
    return propagate<&Node::time>(cause.pusher, limit);
  }

  // Longest paths, as in Dijkstra's algorithm: with the greatest push first, each variable moves once.
  // Pushes are measured from times that kept every other arc. One that reaches `source` would go round for ever.
  template <Time Node::* measured_from>
  bool propagate(Id source, double limit) {
    ++propagations_;
    while (!queue_.empty()) {
      std::pop_heap(queue_.begin(), queue_.end());
      Push next = queue_.back();
      queue_.pop_back();
      for (bool more = next.time > (*this)[next.variable]; more;) {
        const Id id = next.variable;
        const Time time = on_grid(id, next.time);
        if (id == source || time > nodes_[id].latest) return fail({next.cause, id == source ? id : MIDNIGHT, false});
        if (time > next.time && measured_from == &Node::time && is_rounded_for_ever(id))
          return fail({{next.cause.pusher, ASSUMED}, id, false});
        set(id, time, next.cause);
        more = false;
        each_successor(id, [&](Id other, Time gap, Id decision) {
          if (time + gap <= (*this)[other]) return;
          const Push push{time + gap - nodes_[other].*measured_from, time + gap, other, {id, decision}};
          if (more) enqueue(next);
          next = push, more = true;
        });
        if (more && !queue_.empty() && next < queue_.front()) enqueue(next), more = false;
      }
      if (limit < HUGE_VAL && cost() > limit) return fail({{}, MIDNIGHT, true});
    }
    return true;
  }

  // Rounding to the grid can keep a ring of pushes going that the source is no part of.
  bool is_rounded_for_ever(Id id) {
    if (roundings_.empty()) roundings_.resize(nodes_.size());
    Roundings& roundings = roundings_[id];
    if (roundings.propagation != propagations_) roundings = {propagations_, 0};
    return ++roundings.count > MOST_ROUNDINGS;
  }

  bool fail(Failure failure) {
    failure_ = failure;
    queue_.clear();
    return false;
  }

  Id new_decision() {
    if (unused_.empty()) unused_.push_back(Id(decisions_.size())), decisions_.emplace_back();
    const Id id = unused_.back();
    unused_.pop_back();
    Decision& decision = decisions_[id];
    decision.arcs.clear(), decision.at = {MIDNIGHT, MIDNIGHT}, decision.depth = GIVEN;
    trail_.push_back({DECIDED, id, 0, {}});
    return id;
  }

  template <class Visit>
  void each_list_of(Id id, Visit visit) {
    const Id one = model.train_of(decisions_[id].at[0]), other = model.train_of(decisions_[id].at[1]);
    if (one != NONE) visit(decided_[one]);
    if (other != one) visit(decided_[other]);
  }

  void list(Id id) {
    each_list_of(id, [&](std::vector<Id>& ids) { ids.push_back(id); });
  }

  void link(Id id, const Arc& arc) {
    if (is_ban(arc)) return void(++bans_[arc.from]);
    if (arc.from != MIDNIGHT) nodes_[arc.from].leaving.push_back({arc.gap, Id(arc.to), id});
    if (arc.to != MIDNIGHT) entering_[arc.to].push_back({arc.gap, Id(arc.from), id});
  }

  void restore(Id id) {
    list(id);
    for (const Arc& arc : decisions_[id].arcs) link(id, arc);
  }

  void withdraw(Id id) {
    each_list_of(id, [&](std::vector<Id>& ids) { remove_last(ids, [&](Id each) { return each == id; }); });
    const auto is_its = [&](const Link& link) { return link.decision == id; };
    for (const Arc& arc : decisions_[id].arcs) {
      if (is_ban(arc)) {
        --bans_[arc.from];
        continue;
      }
      if (arc.from != MIDNIGHT) remove_last(nodes_[arc.from].leaving, is_its);
      if (arc.to != MIDNIGHT) remove_last(entering_[arc.to], is_its);
    }
  }

  template <class T, class Matches>
  static void remove_last(std::vector<T>& items, Matches matches) {
    *std::find_if(items.rbegin(), items.rend(), matches) = items.back();
    items.pop_back();
  }
};
