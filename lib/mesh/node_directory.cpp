#include "lib/mesh/node_directory.h"

#include <climits>
#include <cmath>

#include "lib/mesh/bisection.h"

namespace paraflux {
namespace {

int itself(int number) { return number; }
int first_of(const std::array<int, 2>& pair) { return pair[0]; }

}  // namespace

int NodeDirectory::home_of(std::int64_t number) const {
  return static_cast<int>(std::clamp<std::int64_t>(number - lowest_, 0, span_ - 1) * comm_.size() /
                          span_);
}

template <typename Item, typename NumberOf>
Exchange NodeDirectory::to_homes(const std::vector<Item>& items, const NumberOf& number_of) const {
  std::vector<int> homes;
  homes.reserve(items.size());
  for (const Item& item : items) homes.push_back(home_of(number_of(item)));
  return {comm_, homes};
}

NodeDirectory::NodeDirectory(const std::vector<GmshRecords::Node>& nodes, const Comm& comm)
    : comm_(comm) {
  double lowest = HUGE_VAL, highest = -1;
  entries_.reserve(nodes.size());
  for (const GmshRecords::Node& node : nodes) {
    lowest = std::min(lowest, static_cast<double>(node.number));
    highest = std::max(highest, static_cast<double>(node.number));
    entries_.push_back({node.x, static_cast<int>(node.number), -1, -1});
  }
  lowest = comm.min(lowest);
  highest = comm.max(highest);
  if (highest < 0 || highest > INT_MAX) refuse("the numbers of the nodes are out of range");
  lowest_ = static_cast<std::int64_t>(lowest);
  span_ = static_cast<std::int64_t>(highest) - lowest_ + 1;
  entries_ = to_homes(entries_, [](const Entry& entry) { return entry.number; }).send(entries_);
  std::sort(entries_.begin(), entries_.end(),
            [](const Entry& a, const Entry& b) { return a.number < b.number; });
  const auto twice =
      std::adjacent_find(entries_.begin(), entries_.end(),
                         [](const Entry& a, const Entry& b) { return a.number == b.number; });
  if (comm.any(twice != entries_.end())) refuse("a node is defined twice");
}

std::vector<int> NodeDirectory::places_of(const std::vector<int>& numbers) const {
  std::vector<int> places;
  places.reserve(numbers.size());
  for (const int number : numbers) {
    const auto found =
        std::partition_point(entries_.begin(), entries_.end(),
                             [number](const Entry& entry) { return entry.number < number; });
    if (found == entries_.end() || found->number != number) break;
    places.push_back(static_cast<int>(found - entries_.begin()));
  }
  if (comm_.any(places.size() != numbers.size())) refuse("a node is not defined");
  return places;
}

std::int64_t NodeDirectory::share_out(const std::vector<int>& corners, Balance balance) {
  std::vector<int> numbers, counts;
  for (const int corner : corners) {
    if (numbers.empty() || numbers.back() != corner) numbers.push_back(corner), counts.push_back(0);
    ++counts.back();
  }
  const Exchange exchange = to_homes(numbers, itself);
  const std::vector<int> places = places_of(exchange.send(numbers));
  counts = exchange.send(counts);
  std::vector<int> cells_around(entries_.size());
  for (std::size_t i = 0; i < places.size(); ++i) cells_around[places[i]] += counts[i];

  std::vector<Vector3> points;
  std::vector<double> weights;
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    if (cells_around[i] == 0) continue;
    points.push_back(entries_[i].x);
    weights.push_back(balance == Balance::cells ? cells_around[i] : 1);
  }
  const std::vector<int> owners = bisect(points, weights, comm_);
  const auto own = static_cast<std::int64_t>(points.size()), first = comm_.offset(own);
  for (std::size_t i = 0, v = 0; i < entries_.size(); ++i) {
    if (cells_around[i] == 0) continue;
    entries_[i].vertex = static_cast<int>(first + v);
    entries_[i].owner = owners[v++];
  }
  return comm_.sum(own);
}

std::vector<NodeDirectory::Entry> NodeDirectory::look_up(const std::vector<int>& numbers) const {
  const Exchange exchange = to_homes(numbers, itself);
  std::vector<Entry> answers;
  answers.reserve(exchange.arrivals());
  for (const int place : places_of(exchange.send(numbers))) answers.push_back(entries_[place]);
  return exchange.reply(answers);
}

std::vector<NodeDirectory::Holding> NodeDirectory::pass_on(const std::vector<Holding>& told,
                                                           const std::vector<int>& asked) const {
  std::vector<Holding> known = to_homes(told, first_of).send(told), questions, answers;
  make_set(known);
  questions.reserve(asked.size());
  for (const int number : asked) questions.push_back({number, comm_.rank()});
  std::vector<int> askers;
  for (const auto& [number, asker] : to_homes(questions, first_of).send(questions)) {
    for (std::size_t i = place_in(known, {number, 0}); i < known.size() && known[i][0] == number;
         ++i) {
      answers.push_back(known[i]);
      askers.push_back(asker);
    }
  }
  answers = Exchange(comm_, askers).send(answers);
  make_set(answers);
  return answers;
}

}  // namespace paraflux
