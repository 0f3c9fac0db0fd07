#include "lib/sensitivity/array_terms.h"

#include <algorithm>
#include <numeric>

namespace paraflux {
namespace {

/// Copies a form's values at its points to [place][point][stage][output].
class Sampler final : public BatchVisitor {
 public:
  Sampler(Form& form, const StageState& state, std::vector<double>& values)
      : points_(form.integrand().points), stages_(state.stages), values_(values) {
    values.resize(std::size_t(form.integrand().size) * points_ * stages_ *
                  form.integrand().outputs());
    form.inspect(state, *this);
  }

  void visit(const BatchView& batch) override {
    for (int first = 0, place = batch.first_cell; first < batch.lanes; first += stages_, ++place) {
      double* out = &values_[std::size_t(place) * points_ * stages_ * batch.outputs];
      for (int q = 0; q < points_; ++q) {
        for (int lane = first; lane < first + stages_; ++lane) {
          for (int j = 0; j < batch.outputs; ++j)
            *out++ = batch.values[j * batch.count + q * batch.width + lane];
        }
      }
    }
  }

 private:
  int points_, stages_;
  std::vector<double>& values_;
};

}  // namespace

FormSlope::FormSlope(const FormContext& context, dsl::Graph& graph, const Form& form,
                     ArrayParameter& array)
    : form_(form), array_(array) {
  if (!form.is_on_nodes()) basis_ = context.rows.space().element().tabulate(form.rule().points);
  const auto make = [&](const WeakTerm& term) {
    return std::make_unique<Form>(context, graph, term, form.domain(), form.rule());
  };
  for (const dsl::Node reading : array.readings(graph, form.term().nodes)) {
    WeakTerm slope = form.term(), argument = form.term();
    for (dsl::Node& node : slope.nodes) node = array.slope(graph, node, reading);
    argument.nodes.assign(1, graph[reading].operands[0]);
    argument.is_vector = false;
    readings_.push_back(
        {make(slope), array.is_table() ? make(argument) : nullptr, graph[reading].order});
  }
}

void FormSlope::refresh() {
  for (Reading& reading : readings_) {
    reading.slope->refresh_parameters();
    if (reading.argument) reading.argument->refresh_parameters();
  }
}

/// Fills tests_ with what the form's vector would multiply each value of its term by.
void FormSlope::weigh(int stages, const double* weights) {
  const Integrand& f = form_.integrand();
  const std::size_t d = f.dimension, outputs = f.outputs(), s = stages, points = f.points;
  tests_.assign(f.size * points * s * outputs, 0);
  std::vector<double> reference(s * outputs * points);  // [stage][output][point]
  double* out = tests_.data();
  for (std::size_t place = 0; place < std::size_t(f.size); ++place) {
    const int* rows = f.test_rows + (f.indices != nullptr ? f.indices[place] : place) * f.nodes;
    std::fill(reference.begin(), reference.end(), 0.0);
    for (int a = 0; a < f.nodes; ++a) {
      const double* test = f.test.twice + a * outputs * points;
      for (std::size_t i = 0; i < s; ++i) {
        const double weight = weights[rows[a] * s + i];
#pragma omp simd
        for (std::size_t k = 0; k < outputs * points; ++k)
          reference[i * outputs * points + k] += weight * test[k];
      }
    }
    for (std::size_t q = 0; q < points; ++q) {
      const double* geometry =
          f.geometry_of(static_cast<int>(place)) + (f.curved ? q : 0) * (d * d + 1);
      for (std::size_t i = 0; i < s; ++i, out += outputs) {
        for (std::size_t e = 0; e < outputs; ++e) {
          const double value = reference[(i * outputs + e) * points + q] * geometry[d * d];
          for (std::size_t j = 0; j < outputs; ++j)
            out[j] += f.is_vector ? value * geometry[e * d + j] : value;
        }
      }
    }
  }
}

void FormSlope::add(const StageState& state, const double* weights) {
  if (readings_.empty()) return;
  weigh(state.stages, weights);
  const Integrand& f = form_.integrand();
  const std::size_t outputs = f.outputs();
  const auto amount = [&](std::size_t first, std::size_t count) {
    const double* test = &tests_[first * outputs];
    return std::inner_product(test, test + count * outputs, &slopes_[first * outputs], 0.0);
  };
  for (Reading& reading : readings_) {
    const Sampler slopes(*reading.slope, state, slopes_);
    if (array_.is_table()) {
      const Sampler arguments(*reading.argument, state, arguments_);
      for (std::size_t i = 0; i < arguments_.size(); ++i)
        array_.add_at_argument(arguments_[i], reading.order, amount(i, 1));
      continue;
    }
    for (int place = 0; place < f.size; ++place) {
      for (int q = 0; q < f.points; ++q) {
        const std::size_t first = (std::size_t(place) * f.points + q) * state.stages;
        array_.add_in_cell(form_.domain()->item(place), basis_, q, amount(first, state.stages));
      }
    }
  }
}

NodalSlope::NodalSlope(Model& model, const Context& context, const RowTerms& data,
                       ArrayParameter& array)
    : rows_(data.rows), nodes_(data.nodes), array_(array) {
  std::vector<dsl::Node> roots;
  for (const Term& term : data.terms) {
    roots.push_back(term.node);
    if (!array.is_table() && !array.is_continuous() &&
        !array.readings(model.graph, {term.node}).empty())
      array.refuse_in(term.key);
  }
  for (const dsl::Node reading : array.readings(model.graph, roots)) {
    std::vector<Term> slopes = data.terms, arguments = data.terms;
    for (Term& term : slopes) term.node = array.slope(model.graph, term.node, reading);
    for (Term& term : arguments)
      term.node = array.is_table() ? model.graph[reading].operands[0] : reading;
    readings_.push_back({{model, context.space, context.fields, data.nodes, data.places, slopes},
                         {model, context.space, context.fields, data.nodes, data.places, arguments},
                         model.graph[reading].order});
  }
}

void NodalSlope::add(double t, const std::vector<double>& parameters, const double* weights,
                     int stride) {
  std::vector<double> slopes(readings_.empty() ? 0 : rows_.size()), arguments(slopes.size());
  for (Reading& reading : readings_) {
    reading.slope.set_parameters(parameters);
    reading.slope.evaluate(t, slopes.data());
    reading.argument.set_parameters(parameters);
    reading.argument.evaluate(t, arguments.data());
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      const double amount = slopes[i] * weights[std::size_t(rows_[i]) * stride];
      array_.is_table() ? array_.add_at_argument(arguments[i], reading.order, amount)
                        : array_.add_at_node(nodes_[i], amount);
    }
  }
}

}  // namespace paraflux
