// The ways in which a train can wait. An option that only says "later" hides what that costs, so the search spells
// it out: the train stops, with all that its runs lose by that, or it passes after a slower run.
#pragma once

#include "conflicts.hpp"

class Waiting {
 public:
  explicit Waiting(const Schedule& schedule) : schedule_(schedule), model_(schedule.model) {}

  // Replaces options by some that together allow the same.
  void spell_out(Conflict& conflict) const {
    for (size_t index = 0, count = conflict.options.size(); index < count; ++index) {
      const Option option = conflict.options[index];
      const Arcs arcs = conflict.arcs_of(option);
      const Arc arc = *std::max_element(arcs.begin(), arcs.end(), [&](const Arc& a, const Arc& b) {
        return schedule_.shortfall(a) < schedule_.shortfall(b);
      });
      if (arc.to == MIDNIGHT || !model_.is_event(arc.to)) continue;
      const Id train = model_.train_of(arc.to);
      if (model_.train_of(arc.from) == train) {
        if (arc.to == arc.from + 1 && arc.gap > 1) conflict.options[index] = with_stops(conflict, option, Id(arc.from));
        continue;
      }
      if (const Id arrival = Id(arc.to) - 1;
          arrival && model_.variables[arc.to].event == arrival && !value_at(schedule_, arrival)) {
        Option stopping = copy(conflict, option);
        add_stop(conflict, arrival), stopping.end_arc = conflict.arcs.size();
        Option passing = copy(conflict, option);
        conflict.arcs.push_back({arc.to, arrival, 0}), ++passing.end_arc;
        conflict.options[index] = stopping, conflict.options.push_back(passing);
      }
    }
  }

 private:
  const Schedule& schedule_;
  const Model& model_;

  static Option copy(Conflict& conflict, Option option) {
    const size_t first = conflict.arcs.size();
    for (size_t index = option.first_arc; index < option.end_arc; ++index)
      conflict.arcs.push_back(Arc(conflict.arcs[index]));
    option.first_arc = first, option.end_arc = conflict.arcs.size();
    return option;
  }

  // A run that is slower for a stop at one end. Where to pass is another option, this one may as well be the stop.
  Option with_stops(Conflict& conflict, Option option, Id step) const {
    option = copy(conflict, option);
    for (Id event : {step, step + 1}) {
      const Id arrival = Id(model_.variables[event].event);
      if (arrival && offers_to_pass(conflict, arrival)) add_stop(conflict, arrival);
    }
    option.end_arc = conflict.arcs.size();
    return option;
  }

  static bool offers_to_pass(const Conflict& conflict, Id arrival) {
    return std::any_of(conflict.options.begin(), conflict.options.end(), [&](const Option& option) {
      const Arcs arcs = conflict.arcs_of(option);
      return arcs.size() == 1 && arcs[0] == Arc{arrival + 1, arrival, 0};
    });
  }

  // The dwell, and the least that the runs on either side take with it.
  void add_stop(Conflict& conflict, Id arrival) const {
    conflict.arcs.push_back({arrival, arrival + 1, 1});
    for (Id step : {arrival - 1, arrival + 1}) {
      Time least = NEVER;
      for (const Limit& limit : model_.limits_after(step))
        if (step < arrival ? limit.after : limit.before) least = std::min(least, limit.least);
      if (least < NEVER && least > model_.variables[step].least) conflict.arcs.push_back({step, step + 1, least});
    }
  }
};
