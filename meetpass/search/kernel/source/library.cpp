// The functions that `library.py` calls. Start reading at `schedule.hpp`, and then `tree_search.hpp` and
// `annealing.hpp`.

#include "annealing.hpp"
#include "starting.hpp"

#ifdef _WIN32
#define EXPORTED extern "C" __declspec(dllexport)
#else
#define EXPORTED extern "C" __attribute__((visibility("default")))
#endif

struct Search {
  Search(const Tables& tables, int tick_bits, uint64_t seed) : model(tables, tick_bits), tree(model, seed) {}

  Model model;
  TreeSearch tree;
  Departures departures{tree.schedule};
  Starting starting{tree, departures};
  Annealing annealing{tree, departures};

  int started(Outcome outcome) {
    if (outcome == FOUND) annealing.begin();
    return outcome;
  }
};

struct Figures {
  double best_cost, steps, nodes;
};

EXPORTED Search* open_search(const Tables* tables, int tick_bits, uint64_t seed) {
  return new Search(*tables, tick_bits, seed);
}

EXPORTED void close_search(Search* search) { delete search; }

EXPORTED int settle(Search* search, int preference, int64_t backtracks, const Time* guide, const Arcs* given,
                    double seconds, Deadline::Lasts lasts) {
  Deadline deadline(seconds, lasts);
  std::copy_n(guide, search->tree.guide.size(), search->tree.guide.begin());
  return search->started(search->starting.settle({Preference(preference), backtracks}, *given, deadline));
}

EXPORTED int insert(Search* search, const Span<const Cell>* order, int64_t backtracks, double noise, int attempts,
                    double seconds, Deadline::Lasts lasts) {
  Deadline deadline(seconds, lasts);
  return search->started(search->starting.insert(*order, {CHEAPEST, backtracks, noise}, attempts, deadline));
}

EXPORTED void anneal(Search* search, double temperature, int64_t steps, double seconds, Deadline::Lasts lasts) {
  Deadline deadline(seconds, lasts);
  search->annealing.run(temperature, steps, deadline);
}

EXPORTED const Time* best_times(Search* search) { return search->annealing.best.data(); }

EXPORTED int stuck_trains(Search* search, Cell* trains) {
  const std::vector<Id>& stuck = search->starting.stuck.list();
  return int(std::copy(stuck.begin(), stuck.end(), trains) - trains);
}

EXPORTED void read_figures(Search* search, Figures* figures) {
  *figures = {search->annealing.best_cost, double(search->annealing.steps), double(search->tree.nodes)};
}
