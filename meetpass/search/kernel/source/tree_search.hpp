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
  double drift_worth = 0.3;
  int jump = 0;
  Arc tabu{};                // No option with this arc is taken.
};

class TreeSearch {
 public:
  TreeSearch(const Model& model, uint64_t seed)
      : random(seed), schedule(model), conflicts(schedule), routes(schedule, conflicts.timelines, random),
        guide(model.variables.size()), model_(model) {
    double rates = 0, count = 0;
    for (const Price& price : model.prices)
      if (price.per_second > 0) rates += price.per_second, ++count;
      else departures_matter |= price.per_second < 0;
    mean_rate = count ? rates / count : 1;
    for (const Train& train : model.trains) events_per_train += double(train.flags - train.first) / model.trains.size();
  }

  Random random;
  Schedule schedule;
  Conflicts conflicts;
  Routes routes;
  std::vector<Time> guide;      // Another timetable, whose orders may be preferred.
  std::vector<Id> in_the_way;   // After a failure: the given decisions that were to blame.
  double mean_rate;             // The usual cost of a second.
  double events_per_train = 0;
  int64_t nodes = 0;
  bool departures_matter = false;

  // Brings a train into the schedule, on the guide's route or on its best.
  bool admit(Id id, bool as_guided) {
    const Train& train = model_.trains[id];
    if (!schedule.admit(id)) return false;
    const Range events{train.first, train.flags};
    if (train.flags == train.switches) return true;
    for (Id flag = Id(train.flags); as_guided && flag < train.switches; ++flag) schedule.set_flag(flag, guide[flag]);
    return ((as_guided && routes.choose(events, false)) || routes.choose(events)) && routes.enforce(events);
  }

  // Settles every conflict. If that fails, the schedule is left as it was.
  Outcome run(const Strategy& strategy, Deadline& deadline) {
    const Schedule::Mark root = schedule.mark();
    strategy_ = strategy, depth_ = -1, is_exact_ = true;
    in_the_way.clear();
    const Outcome outcome = search(deadline);
    if (outcome == FOUND) schedule.close_search(root);
    else schedule.undo(root);
    return outcome;
  }

  // Retracts the orders of a train that a change of route or a switch has made void.
  void retract_void_orders(Id train) {
    const std::vector<Id>& decided = schedule.decisions_of(train);
    for (size_t index = decided.size(); index-- > 0;)
      if (const Decision& decision = schedule.decision(decided[index]); is_waived(decision.uses[0]) || is_waived(decision.uses[1]))
        schedule.retract(decided[index]);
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
  static constexpr int DECISIONS_PER_VARIABLE = 20;  // Any deeper, and trains are chasing each other for ever.

  struct Node {
    Conflict conflict;  // Its options are those still to try, the best last.
    Schedule::Mark mark;
    std::vector<Id> blame;  // The depths of the decisions that ruled out the options tried so far.
    bool blames_all;
    double taken;
  };

  const Model& model_;
  Strategy strategy_;
  std::deque<Node> path_;
  Id depth_ = -1;
  bool is_exact_ = true;
  std::vector<Id> switched_;

  Outcome search(Deadline& deadline) {
    for (int64_t backtracks = 0;;) {
      if (++depth_ == Id(path_.size())) path_.emplace_back();
      Node& node = path_[depth_];
      if (!conflicts.find_earliest(node.conflict)) return FOUND;
      if ((++nodes % 16 == 0 && deadline.has_passed()) || depth_ > int64_t{DECISIONS_PER_VARIABLE} * model_.variables.size()) return GAVE_UP;
      node.mark = schedule.mark(), node.blame.clear(), node.blames_all = false;
      rank(node);
      while (!take_next(path_[depth_])) {
        if (!back_up()) return is_exact_ && in_the_way.empty() ? DEAD_END : GAVE_UP;
        if (++backtracks > strategy_.backtracks) return GAVE_UP;
      }
    }
  }

  bool take_next(Node& node) {
    while (!node.conflict.options.empty()) {
      const Option option = node.conflict.options.back();
      node.conflict.options.pop_back();
      node.taken = option.score;
      if (impose(node, option)) return true;
      schedule.undo(node.mark);
    }
    return false;
  }

  // Goes back to the deepest decision that is to blame, and hands it the rest of the blame.
  bool back_up() {
    Node& failed = path_[depth_];
    if (failed.blames_all && strategy_.jump) {
      Id best = NONE; double least = HUGE_VAL;
      for (Id d = 0; d < depth_; ++d) if (!path_[d].conflict.options.empty()) {
        double regret = (path_[d].conflict.options.back().score - path_[d].taken + mean_rate * strategy_.jump) * (0.3 + random.uniform());
        if (regret < least) least = regret, best = d;
      }
      if ((depth_ = best) < 0) return false;
      path_[depth_].blames_all = true;
      schedule.undo(path_[depth_].mark);
      return true;
    }
    if (failed.blames_all) --depth_;
    else depth_ = failed.blame.empty() ? -1 : *std::max_element(failed.blame.begin(), failed.blame.end());
    if (depth_ < 0) return false;
    Node& node = path_[depth_];
    node.blames_all |= failed.blames_all;
    for (Id depth : failed.blame) add_blame(node, depth);
    schedule.undo(node.mark);
    return true;
  }

  void add_blame(Node& node, Id depth) const {
    if (depth < depth_ && std::find(node.blame.begin(), node.blame.end(), depth) == node.blame.end()) node.blame.push_back(depth);
  }

  void blame(Node& node, Id decision) {
    if (decision == ASSUMED) is_exact_ = false;
    if (decision < 0) return;
    if (const Id depth = schedule.decision(decision).depth; depth != GIVEN) add_blame(node, depth);
    else if (schedule.decision(decision).at[0] != MIDNIGHT) in_the_way.push_back(decision);
  }

  // Sorts the options, and drops those that are seen to fail.
  void rank(Node& node) {
    if (strategy_.preference == CHEAPEST) Waiting(schedule).spell_out(node.conflict, departures_matter);
    std::vector<Option>& options = node.conflict.options;
    size_t kept = 0;
    for (Option option : options)
      if ((option.score = score(node, option)) < HUGE_VAL) options[kept++] = option;
    options.resize(kept);
    std::sort(options.begin(), options.end(), [](const Option& a, const Option& b) {
      return a.score != b.score ? a.score > b.score : a.first_arc > b.first_arc;
    });
  }

  double score(Node& node, const Option& option) {
    const Arcs arcs = node.conflict.arcs_of(option);
    if (std::find(arcs.begin(), arcs.end(), strategy_.tabu) != arcs.end()) return is_exact_ = false, HUGE_VAL;
    const bool is_guided = std::all_of(arcs.begin(), arcs.end(), [&](const Arc& arc) { return in_guide(arc); });
    const double wait = waiting(arcs), noise = 1 + strategy_.noise * random.uniform();
    if (strategy_.preference == AS_GUIDED) return (wait + 1) * noise + (is_guided ? 0 : 1e12);
    if (strategy_.preference == FIRST_COME) return first_come(option, arcs, wait);
    const double cost = schedule.cost(), drift = schedule.drift();
    const bool works = impose(node, option);
    double ahead = 0;
    if (works && T(LOOK, 0)) conflicts.catch_up(), ahead = T(LOOK, 0) * conflicts.count();
    const double slack = ahead + strategy_.slack_worth * wait + strategy_.drift_worth * std::max(0.0, schedule.drift() - drift) / events_per_train;
    const double loss = std::max(0.0, schedule.cost() - cost) + mean_rate * (slack + 1);
    schedule.undo(node.mark);
    return works ? loss * noise * (is_guided ? strategy_.loyalty : 1) : HUGE_VAL;
  }

  // A train takes another track if it can. Otherwise the one that is ready later waits. Giving up comes last.
  double first_come(const Option& option, Arcs arcs, double wait) const {
    if (schedule.is_ban(arcs[0])) return -1e15 - double(schedule[option.at[0]]);
    if (!model_.is_event(arcs[0].to)) return 1e15;
    const Cell waits = option.uses[1] == NONE ? arcs[0].to : model_.uses[option.uses[1]].start;
    return -double(schedule[waits] >> model_.tick_bits) + 1e-6 * wait;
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
    if (const Id event = Id(option.departure.to))
      if (!schedule.extend(schedule.decide({event, event}, {NONE, NONE}, depth_), option.departure)) return blame_the_failure(node);
    const Id id = schedule.decide(option.at, option.uses, depth_);
    const Arcs arcs = node.conflict.arcs_of(option);
    const bool only_pushes = std::all_of(arcs.begin(), arcs.end(), [&](const Arc& arc) { return model_.is_event(arc.from) && model_.is_event(arc.to); });
    Id choice = NONE;
    for (const Arc& arc : arcs) {
      if (model_.variables[arc.to].kind == FLAG && arc.from == MIDNIGHT) {
        ban_all_but(id, arc.to), choice = Id(model_.variables[arc.to].event);
        continue;
      }
      if (schedule.is_ban(arc)) choice = Id(model_.variables[arc.from].event);
      if (!schedule.extend(id, arc, only_pushes ? strategy_.limit : HUGE_VAL)) return blame_the_failure(node);
      if (choice != NONE && &arc + 1 < arcs.end() && model_.variables[(&arc + 1)->from].event != choice && !reroute(node, choice)) return false;
    }
    if (choice != NONE && !reroute(node, choice)) return false;
    if (!only_pushes) follow_switches(node.mark);
    if (schedule.cost() <= strategy_.limit) return true;
    node.blames_all = true;
    return is_exact_ = false;
  }

  void ban_all_but(Id decision, Cell kept) {
    const Range flags = model_.variables[model_.variables[kept].event].flags;
    for (Cell flag = flags.from; flag < flags.to; ++flag)
      if (flag != kept) schedule.extend(decision, {flag, MIDNIGHT, 0});
  }

  bool blame_the_failure(Node& node) {
    if (!schedule.blame([&](Id decision) { blame(node, decision); })) node.blames_all = true, is_exact_ = false;
    return false;
  }

  bool reroute(Node& node, Id choice) {
    const Id train = model_.train_of(choice);
    const Range events = routes.around(choice);
    if (routes.choose(events)) {
      retract_void_orders(train);
      schedule.relax();
      if (routes.enforce(events)) return true;
      blame_the_failure(node);
    }
    for (Id id : schedule.decisions_of(train))
      for (const Arc& arc : schedule.decision(id).arcs)
        if (const Cell event = model_.variables[arc.from].event; schedule.is_ban(arc) && event >= events.from && event < events.to) blame(node, id);
    return false;
  }

  // By flags or switches alone. What depends on times may hold just because of the order.
  bool is_waived(Id use) const {
    for (Cell row = use == NONE ? 0 : model_.uses[use].unless.from; use != NONE && row < model_.uses[use].unless.to; ++row) {
      const Arcs arcs = model_.option(row);
      const auto is_logic = [&](const Arc& arc) { return !model_.is_event(arc.from) || !model_.is_event(arc.to); };
      if (std::all_of(arcs.begin(), arcs.end(), is_logic) && schedule.holds(arcs)) return true;
    }
    return false;
  }
};
