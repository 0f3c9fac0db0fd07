#include "lib/sensitivity/history.h"

namespace paraflux {

void StepHistory::add(const Step& step, int rows, const double* stages,
                      const std::vector<double>& parameters) {
  const bool continues = !records_.empty() && records_.back().tableau->a == step.tableau->a;
  Record record{continues ? records_.back().tableau : std::make_shared<Tableau>(*step.tableau),
                step, parameters, nullptr};
  record.step.tableau = record.tableau.get();
  if (records_.size() >= spacing_ * share_) {
    for (std::size_t i = spacing_; i < records_.size(); i += 2 * spacing_)
      records_[i].state.reset();
    spacing_ *= 2;
  }
  if (records_.size() % spacing_ == 0) {
    record.state = std::make_shared<State>(State{
        {step.start, step.start + rows}, {stages, stages + std::size_t(rows) * step.stages()}});
  }
  records_.push_back(std::move(record));
}

/// A gap gets half of the free places, so the gaps within it still find room.
void StepHistory::sweep(const Solve& solve, const Visit& visit) const {
  std::vector<Record> left = records_;
  std::size_t used = 0;
  for (; !left.empty(); left.pop_back()) {
    const std::size_t last = left.size() - 1;
    std::size_t known = last;
    while (left[known].state == nullptr) --known;
    const std::size_t free = share_ > used ? share_ - used : 0, gap = last - known;
    const std::size_t places = std::max<std::size_t>(free / 2, 2);
    const std::size_t spacing = gap <= free ? 1 : (gap + places - 1) / places;
    for (std::size_t i = known + 1; i <= last; ++i) {
      left[i].state = std::make_shared<State>(solve(left[i], left[i - 1]));
      if ((i - 1 - known) % spacing == 0) {
        ++used;
      } else {
        left[i - 1].state.reset();
      }
    }
    visit(last, left[last]);
    if (records_[last].state == nullptr) --used;
  }
}

}  // namespace paraflux
