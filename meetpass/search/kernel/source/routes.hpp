// Chooses a train's flags: the best route over a run of choices, by dynamic programming.
#pragma once

#include "conflicts.hpp"
#include "effort.hpp"

enum Routing { PRESENT, QUICKEST, AVOIDING_TRAFFIC };

class Routes {
 public:
  Routes(Schedule& schedule, const Timelines& timelines, Random& random)
      : schedule_(schedule), model_(schedule.model), timelines_(timelines), random_(random) {}

  // The events around a choice, out to those that have no flags. No choice outside depends on these.
  Range around(Id event) const {
    const Train& train = model_.trains[model_.train_of(event)];
    Id first = event, last = event;
    while (first > train.first && model_.has_flags(first)) --first;
    while (last + 1 < train.flags && model_.has_flags(last)) ++last;
    return {first, last + 1};
  }

  // Sets the flags of the best route that has no banned one, and loosens what it asks less of. False if there is none.
  bool choose(Range events, Routing routing) {
    routing_ = routing;
    labels_.clear();
    size_t layer = 0;
    for (Id event = Id(events.from); event < events.to; ++event) {
      const size_t before = layer;
      layer = labels_.size();
      if (!add_layer(event, event == events.from ? nullptr : &before)) return false;
    }
    size_t label = std::min_element(labels_.begin() + layer, labels_.end()) - labels_.begin();
    for (Id event = Id(events.to) - 1; event >= events.from; label = labels_[label].previous, --event) {
      const Range flags = model_.variables[event].flags;
      for (Cell flag = flags.from; flag < flags.to; ++flag)
        schedule_.set_flag(Id(flag), flag - flags.from == labels_[label].value);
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
      if (!schedule_.set_floor(event, floor_at(event)) ||
          (event + 1 < events.to && !schedule_.set_least(event, least_after(event))))
        return false;
    return true;
  }

 private:
  // Penalties, in seconds. The small ones break ties.
  static constexpr double FOR_A_CHANGE = 1e-3, FOR_RUNNING = 1e-2, FOR_A_BRIEF_STEP = 100, FOR_A_MISSED_WINDOW = 1e5;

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
  Routing routing_ = QUICKEST;

  double seconds(Time ticks) const { return double(ticks) / double(model_.second()); }

  // The labels of an event are in the order of its values. One that cannot be reached ranks last.
  bool add_layer(Id event, const size_t* before) {
    const Range flags = model_.variables[event].flags;
    const size_t layer = labels_.size();
    const Time held = held_until(event);
    for (Id value = 0; value < std::max<Cell>(1, flags.to - flags.from); ++value)
      labels_.push_back({HUGE_VAL, 0, 0, 0, value});
    if (before) step_to(event, *before, layer, held);
    for (size_t label = layer; !before && label < labels_.size(); ++label) offer(event, labels_[label], 0, held, 0);
    for (Cell flag = flags.from; flag < flags.to; ++flag)
      if (Label& label = labels_[layer + (flag - flags.from)]; label.rank < HUGE_VAL) {
        const double penalty = price_of(flag, event, label.time) + wariness() * overlap(flag, event, label);
        label.penalty += penalty, label.rank += penalty;
      }
    return std::min_element(labels_.begin() + layer, labels_.end())->rank < HUGE_VAL;
  }

  void step_to(Id event, size_t before, size_t layer, Time held) {
    const Variable& step = model_.variables[event - 1];
    const Limit plain{0, 0, step.least, step.most};
    const Span<const Limit> listed = model_.limits_after(event - 1);
    for (const Limit& limit : listed.size() ? listed : Span<const Limit>{&plain, &plain + 1}) {
      const size_t previous = before + (model_.has_flags(event - 1) ? limit.before : 0);
      const Label& from = labels_[previous];
      if (from.rank == HUGE_VAL || limit.least > limit.most) continue;
      const bool is_too_brief = limit.most < step.most && held - from.time > limit.most;
      const double penalty = from.penalty + FOR_RUNNING * seconds(limit.least) + FOR_A_BRIEF_STEP * is_too_brief;
      offer(event, labels_[layer + (model_.has_flags(event) ? limit.after : 0)], previous,
            std::max(held, from.time + limit.least), penalty);
    }
  }

  void offer(Id event, Label& label, size_t previous, Time time, double penalty) const {
    if (model_.has_flags(event)) {
      const Cell flag = model_.variables[event].flags.from + label.value;
      if (schedule_.is_banned(flag) || (routing_ == PRESENT && !schedule_[flag])) return;
      time = std::max(time, model_.variables[flag].earliest);
      penalty += FOR_A_MISSED_WINDOW * (time > model_.variables[flag].latest) + FOR_A_CHANGE * !schedule_[flag];
    }
    if (seconds(time) + penalty < label.rank) label = {seconds(time) + penalty, time, penalty, previous, label.value};
  }

  // What a second of overlap with another train counts for. It breaks ties even for the quickest route.
  double wariness() const { return routing_ == AVOIDING_TRAFFIC ? 1 : 1e-4; }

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
      if (model_.costs[id].variable == event && late >= 0)
        total += model_.prices[id].once + model_.prices[id].per_second * double(late);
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
      if (use.end != event)
        end = std::max(end, model_.train_of(use.end) == use.train ? held_until(Id(use.end)) : schedule_[use.end]);
      const Time begin = label.time + use.lead, finish = end + timelines_.reach(use);
      timelines_.each_during(use.resource, begin, finish, [&](const Timelines::Slot& slot) {
        if (are_rivals(model_, use, model_.uses[slot.use]))
          longest = std::max(longest, std::min(slot.finish - begin, finish - slot.begin));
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
      if ((before == NONE || limit.before == before) && (after == NONE || limit.after == after))
        least = std::min(least, limit.least);
    return least < NEVER ? std::max(least, model_.variables[event].least) : model_.variables[event].least;
  }
};
