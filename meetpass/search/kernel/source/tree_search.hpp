// A depth-first search over conflicts: settle them in order of time, as a dispatcher does, and back up at a dead end.
//
// An option that fails names the decisions that it clashes with, so backing up skips those that have nothing to do
// with a deadlock. That is conflict-directed backjumping.
#pragma once

#include <deque>

#include "routes.hpp"
#include "waiting.hpp"

enum Preference { CHEAPEST, FIRST_COME, AS_GUIDED };
enum Outcome { FOUND, GAVE_UP, DEAD_END };  // A dead end is a proof that no timetable keeps the given decisions.

struct Strategy {
  Preference preference = CHEAPEST;
  int64_t backtracks = 0;
  double noise = 0;          // Each option's score is multiplied by a random factor of up to 1 plus this.
  double loyalty = 1;        // The factor for an option that the guide keeps.
  double limit = HUGE_VAL;   // On the cost.
  double slack_worth = 0.3;  // What a second of waiting counts for while it costs nothing, as it may later.
  double drift_worth = 0.3;  // The same for `mean_drift`, which includes the trains that are held up in turn.
  Id yielding = NONE;        // This train waits for all others, if it can. That seldom meets a dead end.
  Arc tabu{};                // No option with this arc is taken.
};

class TreeSearch {
 public:
  TreeSearch(const Model& model, uint64_t seed)
      : random(seed),
        schedule(model),
        conflicts(schedule),
        routes(schedule, conflicts.timelines, random),
        guide(model.variables.size()),
        model_(model) {
    double rates = 0, count = 0;
    for (const Price& price : model.prices)
      if (price.per_second > 0) rates += price.per_second, ++count;
    mean_rate = count ? rates / count : 1;
    for (const Train& train : model.trains)
      events_per_train_ += double(train.flags - train.first) / model.trains.size();
  }

  Random random;
  Schedule schedule;
  Conflicts conflicts;
  Routes routes;
  std::vector<Time> guide;     // Another timetable, whose orders may be preferred.
  std::vector<Id> in_the_way;  // After a failure: the given decisions that were to blame.
  std::vector<Id> involved;    // And the trains of the conflicts that could not be settled.
  double mean_rate;            // The usual cost of a second.
  int64_t nodes = 0;

  // By how many seconds, added up over the trains, a train's average event is later than its earliest.
  double mean_drift() const { return schedule.drift() / events_per_train_; }

  // Brings a train into the schedule. Its `PRESENT` route is the guide's, if that has one.
  bool admit(Id id, Routing routing) {
    const Train& train = model_.trains[id];
    if (!schedule.admit(id)) return false;
    if (train.flags == train.switches) return true;
    const Range events{train.first, train.flags};
    for (Id flag = Id(train.flags); routing == PRESENT && flag < train.switches; ++flag)
      schedule.set_flag(flag, guide[flag]);
    return (routes.choose(events, routing) || routes.choose(events, QUICKEST)) && routes.enforce(events);
  }

  // Takes a decision on times and switches outside any search. False, and nothing changes, if it cannot be kept.
  bool decide(std::array<Id, 2> at, Arcs arcs) {
    const Schedule::Mark mark = schedule.mark();
    const Id id = schedule.decide(at);
    if (!std::all_of(arcs.begin(), arcs.end(),
                     [&](const Arc& arc) { return !schedule.is_ban(arc) && schedule.extend(id, arc); }))
      return schedule.undo(mark), false;
    follow_switches(mark);
    return true;
  }

  // Settles every conflict. If that fails, the schedule is left as it was.
  Outcome run(const Strategy& strategy, Deadline& deadline) {
    const Schedule::Mark root = schedule.mark();
    strategy_ = strategy, depth_ = -1, is_exact_ = true;
    in_the_way.clear(), involved.clear();
    const Outcome outcome = search(deadline);
    if (outcome == FOUND)
      schedule.close_search(root);
    else
      schedule.undo(root);
    return outcome;
  }

  // Retracts the orders of a train that a change of route or a switch has made void.
  void retract_void_orders(Id train) {
    schedule.retract_if(
        train, [&](const Decision& decision) { return is_waived(decision.uses[0]) || is_waived(decision.uses[1]); });
  }

  // The same for the switches that have been set since a mark.
  void follow_switches(const Schedule::Mark& mark) {
    switched_.clear();
    schedule.each_set_since(mark.changes, [&](Id variable) {
      if (model_.variables[variable].kind == SWITCH)
        for (Id use : model_.uses_waived_by[variable]) switched_.push_back(Id(model_.uses[use].train));
    });
    switched_.erase(std::unique(switched_.begin(), switched_.end()), switched_.end());
    for (Id train : switched_) retract_void_orders(train);
    schedule.relax();
  }

 private:
  static constexpr size_t DECISIONS_PER_VARIABLE = 20, MOST_CHANGES = 5000000;
  static constexpr double LAST_RESORT = 1e12;
  static constexpr size_t MOST_REMEMBERED = 10000;

  enum Trial { WORKS, TOO_COSTLY, BROKEN };

  struct Node {
    Conflict conflict;  // Its options are those still to try, the best last.
    Schedule::Mark mark;
    std::vector<Id> blame;  // The depths of the decisions that ruled out the options tried so far.
    bool blames_all;
  };

  const Model& model_;
  double events_per_train_ = 0;
  Strategy strategy_;
  std::deque<Node> path_;
  Id depth_ = -1;
  bool is_exact_ = true;  // Whether every option so far has failed by the rules alone.
  std::vector<Id> switched_;

  Outcome search(Deadline& deadline) {
    for (int64_t backtracks = 0;;) {
      if (++depth_ == Id(path_.size())) path_.emplace_back();
      Node& node = path_[depth_];
      if (!conflicts.find_earliest(node.conflict)) return FOUND;
      if (++nodes, deadline.has_passed() || is_too_deep()) return GAVE_UP;
      node.mark = schedule.mark(), node.blame.clear(), node.blames_all = false;
      rank(node);
      while (!take_next(path_[depth_])) {
        if (!back_up()) return is_exact_ && in_the_way.empty() ? DEAD_END : GAVE_UP;
        if (++backtracks > strategy_.backtracks) return GAVE_UP;
      }
    }
  }

  // Trains that chase each other for ever would fill the memory.
  bool is_too_deep() const {
    const size_t variables = model_.variables.size();
    return size_t(depth_) > DECISIONS_PER_VARIABLE * variables ||
           schedule.mark().changes > MOST_CHANGES + 10 * variables;
  }

  bool take_next(Node& node) {
    while (!node.conflict.options.empty()) {
      const Option option = node.conflict.options.back();
      node.conflict.options.pop_back();
      if (impose(node, option)) return true;
      schedule.undo(node.mark);
    }
    return false;
  }

  // Goes back to the deepest decision that is to blame, and hands it the rest of the blame.
  bool back_up() {
    Node& failed = path_[depth_];
    if (failed.blames_all)
      --depth_;
    else
      depth_ = failed.blame.empty() ? -1 : *std::max_element(failed.blame.begin(), failed.blame.end());
    if (depth_ < 0) return false;
    Node& node = path_[depth_];
    node.blames_all |= failed.blames_all;
    for (Id depth : failed.blame) add_blame(node, depth);
    schedule.undo(node.mark);
    return true;
  }

  void add_blame(Node& node, Id depth) const {
    if (depth < depth_ && std::find(node.blame.begin(), node.blame.end(), depth) == node.blame.end())
      node.blame.push_back(depth);
  }

  void blame(Node& node, Id decision) {
    if (decision == ASSUMED) is_exact_ = false;
    if (decision < 0) return;
    if (const Id depth = schedule.decision(decision).depth; depth != GIVEN)
      add_blame(node, depth);
    else if (schedule.decision(decision).at[0] != MIDNIGHT && in_the_way.size() < MOST_REMEMBERED)
      in_the_way.push_back(decision);
  }

  // Every decision has its share in a cost that is too high, and such a failure proves nothing.
  void blame_all(Node& node) { node.blames_all = true, is_exact_ = false; }

  // Sorts the options, and drops those that are seen to fail.
  void rank(Node& node) {
    if (strategy_.preference == CHEAPEST) Waiting(schedule).spell_out(node.conflict);
    std::vector<Option>& options = node.conflict.options;
    for (Option& option : options) option.score = waiting(node.conflict.arcs_of(option));
    std::stable_sort(options.begin(), options.end(),
                     [](const Option& a, const Option& b) { return a.score < b.score; });
    const std::array<Id, 2> at = options.empty() ? std::array<Id, 2>{} : options[0].at;
    size_t kept = 0;
    double best = HUGE_VAL;
    for (Option option : options)
      if ((option.score = score(node, option, best)) < HUGE_VAL)
        options[kept++] = option, best = std::min(best, option.score);
    options.resize(kept);
    if (!kept && involved.size() < MOST_REMEMBERED)
      involved.insert(involved.end(), {model_.train_of(at[0]), model_.train_of(at[1])});
    std::sort(options.begin(), options.end(), [](const Option& a, const Option& b) {
      return a.score != b.score ? a.score > b.score : a.first_arc > b.first_arc;
    });
  }

  // The lower the better. HUGE_VAL if the option is out.
  double score(Node& node, const Option& option, double best) {
    const Arcs arcs = node.conflict.arcs_of(option);
    if (std::find(arcs.begin(), arcs.end(), strategy_.tabu) != arcs.end()) return is_exact_ = false, HUGE_VAL;
    const bool is_guided = std::all_of(arcs.begin(), arcs.end(), [&](const Arc& arc) { return in_guide(arc); });
    const double wait = waiting(arcs), noise = 1 + strategy_.noise * random.uniform();
    if (strategy_.preference == AS_GUIDED) return (wait + 1) * noise + (is_guided ? 0 : LAST_RESORT);
    if (strategy_.preference == FIRST_COME) return first_come(option, arcs, wait);
    if (strategy_.yielding != NONE && holds_up_another(arcs)) return LAST_RESORT + wait;
    return try_for_score(node, option, noise * (is_guided ? strategy_.loyalty : 1), best);
  }

  // What an option adds to the cost, and something for the slack that it uses up. Trying it out stops once it is seen
  // to be worse than the `best` so far.
  double try_for_score(Node& node, const Option& option, double factor, double best) {
    const Arcs arcs = node.conflict.arcs_of(option);
    const double for_waiting = mean_rate * (strategy_.slack_worth * waiting(arcs) + 1);
    const double cost = schedule.cost(), drift = mean_drift(), room = best / factor - for_waiting;
    if (room < 0 && only_pushes(arcs)) return 2 * factor * for_waiting;
    const Trial trial = try_out(node, option, std::min(cost + room, strategy_.limit));
    const bool is_over_limit = trial == TOO_COSTLY && schedule.cost() > strategy_.limit;
    const double added = schedule.cost() - cost;
    const double for_drift = mean_rate * strategy_.drift_worth * std::max(0.0, mean_drift() - drift);
    schedule.undo(node.mark);
    if (is_over_limit) blame_all(node);
    if (is_over_limit || trial == BROKEN) return HUGE_VAL;
    return factor * (std::max(0.0, added) + for_waiting + for_drift) + std::min(0.0, added);
  }

  // A train takes another track if it can. Otherwise the one that is ready later waits. Giving up comes last.
  double first_come(const Option& option, Arcs arcs, double wait) const {
    if (schedule.is_ban(arcs[0])) return -1e15 - double(schedule[option.at[0]]);
    if (!model_.is_event(arcs[0].to)) return 1e15;
    const Cell waits = option.uses[1] == NONE ? arcs[0].to : model_.uses[option.uses[1]].start;
    return -double(schedule[waits] >> model_.tick_bits) + 1e-6 * wait;
  }

  // Otherwise it changes a route or a switch, and may well lower the cost.
  bool only_pushes(Arcs arcs) const {
    return std::all_of(arcs.begin(), arcs.end(),
                       [&](const Arc& arc) { return model_.is_event(arc.from) && model_.is_event(arc.to); });
  }

  bool holds_up_another(Arcs arcs) const {
    return std::any_of(arcs.begin(), arcs.end(), [&](const Arc& arc) {
      return arc.to != MIDNIGHT && model_.train_of(arc.from) == strategy_.yielding &&
             model_.train_of(arc.to) != strategy_.yielding;
    });
  }

  bool in_guide(const Arc& arc) const {
    const int bits = schedule.is_ban(arc) ? 0 : model_.tick_bits;
    return guide[arc.to] >> bits >= (guide[arc.from] >> bits) + (arc.gap >> bits);
  }

  // In seconds.
  double waiting(Arcs arcs) const {
    Time most = 0;
    for (const Arc& arc : arcs) most = std::max(most, schedule.shortfall(arc));
    return double(most) / double(model_.second());
  }

  bool impose(Node& node, const Option& option) {
    const Trial trial = try_out(node, option, strategy_.limit);
    if (trial == TOO_COSTLY) blame_all(node);
    return trial == WORKS;
  }

  // Adds an option to the schedule. A train with a newly banned flag takes the best route that is left.
  Trial try_out(Node& node, const Option& option, double limit) {
    const Id id = schedule.decide(option.at, option.uses, depth_);
    const Arcs arcs = node.conflict.arcs_of(option);
    const bool is_monotone = only_pushes(arcs);
    Id choice = NONE;
    for (const Arc& arc : arcs) {
      if (model_.variables[arc.to].kind == FLAG && arc.from == MIDNIGHT) {
        ban_all_but(id, arc.to), choice = Id(model_.variables[arc.to].event);
        continue;
      }
      if (schedule.is_ban(arc) && arc.to != MIDNIGHT) is_exact_ = false;  // A ban is more than such an arc asks.
      if (schedule.is_ban(arc)) choice = Id(model_.variables[arc.from].event);
      if (!schedule.extend(id, arc, is_monotone ? limit : HUGE_VAL)) return blame_the_failure(node);
      if (choice != NONE && &arc + 1 < arcs.end() && model_.variables[(&arc + 1)->from].event != choice &&
          !reroute(node, choice))
        return BROKEN;
    }
    if (choice != NONE && !reroute(node, choice)) return BROKEN;
    if (!is_monotone) follow_switches(node.mark);
    return schedule.cost() <= limit ? WORKS : TOO_COSTLY;
  }

  void ban_all_but(Id decision, Cell kept) {
    const Range flags = model_.variables[model_.variables[kept].event].flags;
    for (Cell flag = flags.from; flag < flags.to; ++flag)
      if (flag != kept) schedule.extend(decision, {flag, MIDNIGHT, 0});
  }

  Trial blame_the_failure(Node& node) {
    const size_t known = in_the_way.size();
    const bool is_broken = schedule.blame([&](Id decision) { blame(node, decision); });
    // A chain of pushes may reach back over the whole day. Its nearest links are the ones worth loosening.
    in_the_way.resize(std::min(in_the_way.size(), known + 2));
    return is_broken ? BROKEN : TOO_COSTLY;
  }

  bool reroute(Node& node, Id choice) {
    const Id train = model_.train_of(choice);
    const Range events = routes.around(choice);
    if (routes.choose(events, AVOIDING_TRAFFIC)) {
      retract_void_orders(train);
      schedule.relax();
      if (routes.enforce(events)) return true;
      blame_the_failure(node);
    }
    for (Id id : schedule.decisions_of(train))
      for (const Arc& arc : schedule.decision(id).arcs)
        if (const Cell event = model_.variables[arc.from].event;
            schedule.is_ban(arc) && event >= events.from && event < events.to)
          blame(node, id);
    return false;
  }

  // By flags or switches alone. What depends on times may hold just because of the order.
  bool is_waived(Id use) const {
    if (use == NONE) return false;
    for (Cell row = model_.uses[use].unless.from; row < model_.uses[use].unless.to; ++row) {
      const Arcs arcs = model_.option(row);
      const auto is_logic = [&](const Arc& arc) { return !model_.is_event(arc.from) || !model_.is_event(arc.to); };
      if (std::all_of(arcs.begin(), arcs.end(), is_logic) && schedule.holds(arcs)) return true;
    }
    return false;
  }
};
