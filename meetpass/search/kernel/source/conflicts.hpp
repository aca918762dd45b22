// Finds the earliest conflict in a schedule, and its options. It looks only at what has moved since it last looked.
#pragma once

#include "orders.hpp"
#include "suspects.hpp"
#include "timelines.hpp"

struct Option {
  size_t first_arc, end_arc;
  std::array<Id, 2> at, uses;  // As in `Decision`.
  double score;
};

struct Conflict {
  std::vector<Arc> arcs;
  std::vector<Option> options;
  Arcs arcs_of(const Option& option) const { return {arcs.data() + option.first_arc, arcs.data() + option.end_arc}; }
};

// What is chosen at an event: the index of its flag, or 1 for a stop and 0 for a pass.
inline Id value_at(const Schedule& schedule, Id event) {
  const Variable& variable = schedule.model.variables[event];
  for (Cell flag = variable.flags.from; flag < variable.flags.to; ++flag)
    if (schedule[flag]) return Id(flag - variable.flags.from);
  return variable.event && schedule[variable.event + 1] > schedule[variable.event];
}

// A *rule* here is a use, a listed conflict, or the limits that a train's choices put on an event and the step
// after it. They are numbered in that order. Every conflict breaks a rule that is among the *suspects*.
class Conflicts {
 public:
  explicit Conflicts(Schedule& schedule)
      : timelines(schedule),
        schedule_(schedule),
        model_(schedule.model),
        first_listed_(model_.uses.size()),
        first_event_(first_listed_ + model_.listed.size()),
        seen_(model_.variables.size()),
        has_limits_(seen_.size() + 2),
        suspects_(first_event_ + seen_.size()),
        is_due_(first_event_ + seen_.size()) {
    for (Id event = 1; event < model_.variables.size(); ++event) has_limits_[event] = can_break_limits(event);
    for (Id id = 0; id < model_.listed.size(); ++id) make_due(first_listed_ + id);
  }

  Timelines timelines;

  // False if the schedule has no conflict.
  bool find_earliest(Conflict& conflict) {
    catch_up();
    while (!suspects_.empty()) {
      const Suspects::Entry suspect = suspects_.earliest();
      const Time time = broken_at(suspect.rule);
      if (time <= suspect.time) {
        conflict.arcs.clear(), conflict.options.clear();
        write(suspect.rule, conflict);
        return true;
      }
      suspects_.note(suspect.rule, time);
    }
    return false;
  }

  void catch_up() {
    schedule_.take_moved([&](Id variable, bool came_or_went) {
      if (came_or_went || seen_[variable] != schedule_[variable]) follow(variable, came_or_went);
    });
    for (Id rule : due_)
      if (rule < first_listed_ && timelines.is_made(rule)) timelines.move(rule);
    for (Id rule : due_) is_due_[rule] = false, suspects_.note(rule, broken_at(rule));
    due_.clear();
  }

 private:
  Schedule& schedule_;
  const Model& model_;
  const Id first_listed_, first_event_;
  std::vector<Time> seen_;
  std::vector<char> has_limits_;
  Suspects suspects_;
  std::vector<char> is_due_;
  std::vector<Id> due_;
  std::vector<Timelines::Slot> beside_;
  std::vector<Id> culprits_;  // The uses in the conflict that `broken_at` found last.
  bool is_crowd_ = false;

  // Keeping up

  void follow(Id variable, bool came_or_went) {
    seen_[variable] = schedule_[variable];
    for (Id use : model_.uses_waived_by[variable]) timelines.review(use), make_due(use);
    for (Id use : model_.uses_timed_by[variable]) {
      if (came_or_went) timelines.review(use);
      if (timelines.is_made(use)) make_due(use);
    }
    for (Id listed : model_.listed_with[variable]) make_due(first_listed_ + listed);
    const Id event = model_.variables[variable].kind == FLAG ? Id(model_.variables[variable].event) : variable;
    for (Id near = std::max(1, event - 2); near <= event + 1; ++near)
      if (has_limits_[near]) make_due(first_event_ + near);
  }

  void make_due(Id rule) {
    if (!is_due_[rule]) is_due_[rule] = true, due_.push_back(rule);
  }

  // The schedule itself keeps the earliest times and the least steps that follow from flags alone.
  bool can_break_limits(Id event) const {
    const Variable& variable = model_.variables[event];
    if (variable.kind != EVENT) return false;
    for (Cell flag = variable.flags.from; flag < variable.flags.to; ++flag)
      if (model_.variables[flag].latest < variable.latest) return true;
    if (variable.event == event) return false;  // The dwell that tells a stop from a pass.
    for (const Limit& limit : model_.limits_after(event)) {
      const bool by_dwell = variable.event || model_.variables[event + 1].event;
      if (limit.most < variable.most ||
          (by_dwell && (limit.least > variable.least || model_.has_flags(event) || model_.has_flags(event + 1))))
        return true;
    }
    return false;
  }

  // Finding. Each gives the time at which a rule is broken, or NEVER.

  Time broken_at(Id rule) {
    if (rule >= first_event_) return limits_broken_at(rule - first_event_);
    if (rule >= first_listed_) return listed_broken_at(model_.listed[rule - first_listed_]);
    if (!timelines.is_made(rule)) return NEVER;
    const Resource& resource = model_.resources[model_.uses[rule].resource];
    const Time time = resource.capacity == 1 ? clash_at(rule) : NEVER;
    is_crowd_ = time == NEVER;
    return is_crowd_ && resource.is_counted ? crowd_at(rule, resource.capacity) : time;
  }

  Time clash_at(Id id) {
    const Use& use = model_.uses[id];
    const bool is_meet = model_.resources[use.resource].meet_within != NONE;
    Time earliest = NEVER;
    timelines.each_beside(id, [&](const Timelines::Slot& slot) {
      const Use& other = model_.uses[slot.use];
      const Time begin = timelines.slot(id).begin,
                 time = is_meet ? std::max(begin, slot.begin) : std::min(begin, slot.begin);
      if (time >= earliest || !are_rivals(model_, use, other)) return;
      if (schedule_.holds(precedes(model_, use, other)) || schedule_.holds(precedes(model_, other, use))) return;
      if (is_meet && keep_terms(use, other)) return;
      earliest = time, culprits_.assign({id, slot.use});
    });
    return earliest;
  }

  // A crowd is one use more than there are units, all there when the last of them begins.
  Time crowd_at(Id id, Cell capacity) {
    beside_.assign(1, timelines.slot(id));
    timelines.each_beside(id, [&](const Timelines::Slot& slot) { beside_.push_back(slot); });
    if (Cell(beside_.size()) <= capacity) return NEVER;
    std::sort(beside_.begin(), beside_.end(), [](const auto& a, const auto& b) {
      return a.begin != b.begin ? a.begin < b.begin : a.finish != b.finish ? a.finish < b.finish : a.use < b.use;
    });
    for (size_t last = capacity; last < beside_.size(); ++last) {
      culprits_.assign(1, beside_[last].use);
      for (bool begun : {false, true})  // Facts cannot be helped, so a crowd needs a use that is none.
        for (size_t k = last; k-- > 0 && Cell(culprits_.size()) <= capacity;)
          if (beside_[k].finish > beside_[last].begin && model_.uses[beside_[k].use].begun == begun)
            culprits_.push_back(beside_[k].use);
      const bool can_wait =
          std::any_of(culprits_.begin(), culprits_.end(), [&](Id each) { return !model_.uses[each].begun; });
      if (Cell(culprits_.size()) > capacity && can_wait) return beside_[last].begin;
    }
    return NEVER;
  }

  // One that concerns only switches and flags comes before all others.
  Time listed_broken_at(Range options) const {
    if (schedule_.one_holds(options)) return NEVER;
    Time time = NEVER;
    bool are_present = true;
    model_.each_variable_in(options, [&](Id variable) {
      are_present &= schedule_.is_present(model_.train_of(variable));
      if (model_.is_event(variable)) time = std::min(time, schedule_[variable]);
    });
    return !are_present ? NEVER : time == NEVER ? -NEVER : time;
  }

  Time limits_broken_at(Id event) const {
    const bool is_broken = schedule_.is_present(model_.train_of(event)) && (is_too_late(event) || !keeps_step(event));
    return is_broken ? schedule_[event] : NEVER;
  }

  bool is_too_late(Id event) const {
    const Range flags = model_.variables[event].flags;
    return flags.from < flags.to && schedule_[event] > model_.variables[flags.from + value_at(schedule_, event)].latest;
  }

  bool keeps_step(Id event) const {
    if (!model_.limits_after(event).size()) return true;
    const Limit* limit = limit_after(event);
    const Time taken = schedule_[event + 1] - schedule_[event];
    return limit && limit->least <= taken && taken <= limit->most;
  }

  const Limit* limit_after(Id event) const {
    const Id before = value_at(schedule_, event), after = value_at(schedule_, event + 1);
    for (const Limit& limit : model_.limits_after(event))
      if (limit.before == before && limit.after == after) return &limit;
    return nullptr;
  }

  template <class Visit>
  void each_term_of_meet(const Use& one, const Use& other, Visit visit) const {
    const Time within = model_.resources[one.resource].meet_within, apart = one.lead - other.lead;
    if (within < NEVER)
      visit(Arc{one.end, other.start, apart - within}), visit(Arc{other.end, one.start, -apart - within});
    if (one.rank != other.rank)
      visit(one.rank > other.rank ? Arc{one.start, other.start, apart} : Arc{other.start, one.start, -apart});
  }

  bool keep_terms(const Use& one, const Use& other) const {
    bool kept = true;
    each_term_of_meet(one, other, [&](const Arc& arc) { kept &= schedule_.shortfall(arc) <= 0; });
    return kept;
  }

  // Writing the options. The arcs of each are appended first, and `close` then makes them an option.

  void write(Id rule, Conflict& conflict) const {
    if (rule >= first_event_) return write_limits(rule - first_event_, conflict);
    if (rule >= first_listed_) return write_listed(model_.listed[rule - first_listed_], conflict);
    for (Id id : culprits_) {
      const Use& use = model_.uses[id];
      Id rival = Id(use.start);
      for (Id other_id : culprits_) {
        const Use& other = model_.uses[other_id];
        if (other_id == id || (use.train == NONE && other.train == NONE)) continue;
        if (other.train != NONE) rival = Id(other.start);
        if (is_crowd_ && !(model_.is_exclusive(use) && model_.is_exclusive(other) && use.train != other.train))
          conflict.arcs.push_back(handover(model_, use, other));
        else
          Stretch(model_, conflict.arcs).write(use, other);
        close(conflict, {Id(use.start ? use.start : other.start), Id(other.start ? other.start : use.start)},
              {id, other_id});
      }
      for (Cell row = use.unless.from; row < use.unless.to; ++row)
        copy(row, conflict), close(conflict, {Id(use.start), rival});
    }
    if (const Use& one = model_.uses[culprits_[0]]; model_.resources[one.resource].meet_within != NONE) {
      const Use& other = model_.uses[culprits_[1]];
      each_term_of_meet(one, other, [&](const Arc& arc) { conflict.arcs.push_back(arc); });
      close(conflict, {Id(one.start), Id(other.start)}, {culprits_[0], culprits_[1]});
    }
  }

  void write_listed(Range options, Conflict& conflict) const {
    for (Cell row = options.from; row < options.to; ++row) {
      std::array<Id, 2> at{MIDNIGHT, MIDNIGHT};
      for (Range rows : {Range{row, row + 1}, options})
        model_.each_variable_in(rows, [&](Id variable) { place(variable, at); });
      copy(row, conflict), close(conflict, {at[0], at[1] == MIDNIGHT ? at[0] : at[1]});
    }
  }

  // Keeps a variable for each of the first two trains that it is shown, and an event if it can.
  void place(Id variable, std::array<Id, 2>& at) const {
    for (Id& kept : at)
      if (kept == MIDNIGHT || model_.train_of(kept) == model_.train_of(variable)) {
        if (kept == MIDNIGHT || !model_.is_event(kept)) kept = variable;
        return;
      }
  }

  // The train keeps the limit that it breaks, or chooses otherwise.
  void write_limits(Id event, Conflict& conflict) const {
    if (is_too_late(event)) {
      const Cell flag = model_.variables[event].flags.from + value_at(schedule_, event);
      conflict.arcs.push_back({event, MIDNIGHT, -model_.variables[flag].latest}), close(conflict, {event, event});
      return write_otherwise(event, conflict);
    }
    if (const Limit* limit = limit_after(event)) {
      const bool is_too_quick = schedule_[event + 1] - schedule_[event] < limit->least;
      conflict.arcs.push_back(is_too_quick ? Arc{event, event + 1, limit->least} : Arc{event + 1, event, -limit->most});
      close(conflict, {event, event});
    }
    write_otherwise(event, conflict), write_otherwise(event + 1, conflict);
  }

  void write_otherwise(Id event, Conflict& conflict) const {
    const Variable& variable = model_.variables[event];
    const Id value = value_at(schedule_, event);
    const Cell arrival = variable.event;
    if (model_.has_flags(event))
      conflict.arcs.push_back({variable.flags.from + value, MIDNIGHT, 0});
    else if (arrival)
      conflict.arcs.push_back(value ? Arc{arrival + 1, arrival, 0} : Arc{arrival, arrival + 1, 1});
    else
      return;
    close(conflict, {event, event});
  }

  void copy(Cell option, Conflict& conflict) const {
    for (const Arc& arc : model_.option(option)) conflict.arcs.push_back(arc);
  }

  static void close(Conflict& conflict, std::array<Id, 2> at, std::array<Id, 2> uses = {NONE, NONE}) {
    const size_t first = conflict.options.empty() ? 0 : conflict.options.back().end_arc;
    conflict.options.push_back({first, conflict.arcs.size(), at, uses, 0});
  }
};
