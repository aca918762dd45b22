// Chooses a train's flags: the best route over a run of choices, by dynamic programming.
#pragma once

#include "conflicts.hpp"
#include "effort.hpp"

class Routes {
 public:
  Routes(Schedule& schedule, const Timelines& timelines, Random& random)
      : schedule_(schedule), model_(schedule.model), timelines_(timelines), random_(random) {}

  double wariness = 0;  // What a second of overlap with another train counts for, against a second of running.

  // The events around a choice, out to those that have no flags. No choice outside depends on these.
  Range around(Id event) const {
    const Train& train = model_.trains[model_.train_of(event)];
    Id first = event, last = event;
    while (first > train.first && model_.has_flags(first)) --first;
    while (last + 1 < train.flags && model_.has_flags(last)) ++last;
    return {first, last + 1};
  }

  // Sets the flags of the best route that has no banned one, and loosens what it asks less of. False if there is none.
  // Unless the choice `is_open`, only the present route counts.
  bool choose(Range events, bool is_open = true) {
    labels_.clear();
    size_t layer = 0;
    for (Id event = Id(events.from); event < events.to; ++event) {
      const size_t before = layer;
      layer = labels_.size();
      if (!add_layer(event, event == events.from ? nullptr : &before, is_open)) return false;
    }
    size_t label = std::min_element(labels_.begin() + layer, labels_.end()) - labels_.begin();
    for (Id event = Id(events.to) - 1; event >= events.from; label = labels_[label].previous, --event) {
      const Range flags = model_.variables[event].flags;
      for (Cell flag = flags.from; flag < flags.to; ++flag) schedule_.set_flag(Id(flag), flag - flags.from == labels_[label].value);
    }
    for (Id event = Id(events.from); event < events.to; ++event) {
      schedule_.set_floor(event, std::min(floor_at(event), schedule_.floor_of(event)));
      if (event + 1 < events.to) schedule_.set_least(event, std::min(least_after(event), schedule_.least_after(event)));
    }
    return true;
  }

  // Pushes the events as late as the flags ask.
  bool enforce(Range events) {
    for (Id event = Id(events.from); event < events.to; ++event)
      if (!schedule_.set_floor(event, floor_at(event)) || (event + 1 < events.to && !schedule_.set_least(event, least_after(event))))
        return false;
    return true;
  }

 private:
  static constexpr double FOR_A_CHANGE = 1e-3, FOR_RUNNING = 1e-2, FOR_A_BROKEN_LIMIT = 1e5;  // In seconds.

  // The best way found to one value of one event.
  struct Label {
    double rank;  // The time in seconds, plus the penalties.
    Time time;
    double penalty;
    size_t previous;
    Id value;
    bool operator<(const Label& other) const { return rank < other.rank; }
  };

  Schedule& schedule_;
  const Model& model_;
  const Timelines& timelines_;
  Random& random_;
  std::vector<Label> labels_;

  double seconds(Time ticks) const { return double(ticks) / double(model_.second()); }

  // The labels of an event have the indexes of its values, counted from the layer's first. A dead one ranks last.
  bool add_layer(Id event, const size_t* before, bool is_open) {
    const Range flags = model_.variables[event].flags;
    const size_t layer = labels_.size();
    const Time held = held_until(event);
    for (Id value = 0; value < std::max<Cell>(1, flags.to - flags.from); ++value) labels_.push_back({HUGE_VAL, 0, 0, 0, value});
    const auto offer = [&](Cell value, size_t previous, Time ready, double penalty) {
      Time time = std::max(ready, held);
      if (flags.from < flags.to) {
        const Cell flag = flags.from + value;
        if (schedule_.is_banned(flag) || !(is_open || schedule_[flag])) return;
        time = std::max(time, model_.variables[flag].earliest);
        penalty += FOR_A_BROKEN_LIMIT * (time > model_.variables[flag].latest) + FOR_A_CHANGE * !schedule_[flag];
      }
      Label& label = labels_[layer + (flags.from < flags.to ? value : 0)];
      if (seconds(time) + penalty < label.rank) label = {seconds(time) + penalty, time, penalty, previous, label.value};
    };
    if (!before) {
      for (size_t value = 0; value < labels_.size() - layer; ++value) offer(Cell(value), 0, held, 0);
    } else if (!model_.limits_after(event - 1).size()) {
      offer(0, *before, labels_[*before].time + model_.variables[event - 1].least, labels_[*before].penalty);
    }
    for (const Limit& limit : before ? model_.limits_after(event - 1) : Span<const Limit>{}) {
      const size_t previous = *before + (model_.has_flags(event - 1) ? limit.before : 0);
      const Label from = labels_[previous];
      if (from.rank == HUGE_VAL || limit.least > limit.most) continue;
      const double penalty = FOR_RUNNING * seconds(limit.least) + FOR_A_BROKEN_LIMIT * (held - from.time > limit.most && limit.most < model_.variables[event - 1].most) * 1e-3;
      offer(limit.after, previous, from.time + limit.least, from.penalty + penalty);
    }
    for (Cell flag = flags.from; flag < flags.to; ++flag)
      if (Label& label = labels_[layer + (flag - flags.from)]; label.rank < HUGE_VAL) {
        const double penalty = price_of(flag, event, label.time) + (is_open ? wariness * overlap(flag, event, label) : 0);
        label.penalty += penalty, label.rank += penalty;
      }
    return std::min_element(labels_.begin() + layer, labels_.end())->rank < HUGE_VAL;
  }

  // The event's time by all but its own train's steps and route.
  Time held_until(Id event) const {
    Time time = model_.variables[event].earliest;
    for (const Schedule::Link& link : schedule_.entering(event))
      if (link.other != event - 1 && link.other != event + 1) time = std::max(time, schedule_[link.other] + link.gap);
    return time;
  }

  double price_of(Cell flag, Id event, Time time) const {
    double total = 0;
    for (Id id : model_.costs_with[flag]) {
      const Time late = (time >> model_.tick_bits) - model_.costs[id].due;
      if (model_.costs[id].variable == event && late >= 0) total += model_.prices[id].once + model_.prices[id].per_second * double(late);
    }
    return total;
  }

  // Roughly how long one train would have to wait for another, on the resources that a flag brings.
  double overlap(Cell flag, Id event, const Label& label) {
    Time least = NEVER, longest = 0;
    for (const Limit& limit : model_.limits_after(event))
      if (limit.before == label.value) least = std::min(least, limit.least);
    for (Id id : model_.uses_waived_by[flag]) {
      const Use& use = model_.uses[id];
      if (use.start != event || model_.resources[use.resource].capacity != 1) continue;
      Time end = label.time;
      if (use.end > event && least < NEVER) end += least + model_.shortest(event + 1, use.end);
      if (use.end != event) end = std::max(end, model_.train_of(use.end) == use.train ? held_until(Id(use.end)) : schedule_[use.end]);
      const Time begin = label.time + use.lead, finish = end + timelines_.reach(use);
      timelines_.each_during(use.resource, begin, finish, [&](const Timelines::Slot& slot) {
        if (are_rivals(model_, use, model_.uses[slot.use])) longest = std::max(longest, std::min(slot.finish - begin, finish - slot.begin));
      });
    }
    return longest ? seconds(longest) * (0.5 + random_.uniform()) : 0;
  }

  Time floor_at(Id event) const {
    const Variable& variable = model_.variables[event];
    if (!model_.has_flags(event)) return variable.earliest;
    return std::max(variable.earliest, model_.variables[variable.flags.from + value_at(schedule_, event)].earliest);
  }

  // Whether the train stops or passes is left open.
  Time least_after(Id event) const {
    const Id before = model_.has_flags(event) ? value_at(schedule_, event) : NONE;
    const Id after = model_.has_flags(event + 1) ? value_at(schedule_, event + 1) : NONE;
    Time least = NEVER;
    for (const Limit& limit : model_.limits_after(event))
      if ((before == NONE || limit.before == before) && (after == NONE || limit.after == after)) least = std::min(least, limit.least);
    return least < NEVER ? std::max(least, model_.variables[event].least) : model_.variables[event].least;
  }
};
