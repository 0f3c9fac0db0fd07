#include "lib/model/nodal.h"

#include <algorithm>
#include <limits>
#include <map>

#include "lib/fem/neighbours.h"
#include "lib/model/points.h"

namespace paraflux {

using dsl::Input;

NodalFunction::NodalFunction(const Model& model, const Space& space,
                             const std::vector<Field>& fields, const std::vector<int>& nodes,
                             const std::vector<int>& term_of_node, const std::vector<Term>& terms)
    : space_(&space), fields_(&fields), term_of_node_(term_of_node), field_arrays_(fields.size()) {
  std::map<dsl::Node, std::vector<int>> places;  // equal terms share a tape
  std::vector<std::vector<int>*> places_of_term;
  for (const Term& term : terms) {
    keys_.push_back(term.key);
    inputs_ |= model.graph.inputs(term.node);
    places_of_term.push_back(&places[term.node]);
  }
  for (int i = 0; i < size(); ++i) places_of_term[term_of_node[i]]->push_back(i);
  for (auto& [node, list] : places) {
    if (!list.empty()) batches_.push_back(make_batch(model, node, std::move(list), nodes));
  }
  set_parameters(model.parameters);
  refresh_fields();
}

NodalFunction::Batch NodalFunction::make_batch(const Model& model, dsl::Node node,
                                               std::vector<int> places,
                                               const std::vector<int>& nodes) const {
  const int dimension = space_->mesh().dimension;
  Batch batch(dsl::Tape(model.graph, {node}, std::vector<dsl::Variable>()));
  batch.places = std::move(places);
  batch.nodes.reserve(batch.places.size());
  for (const int place : batch.places) batch.nodes.push_back(nodes[place]);
  const std::size_t length = padded_length(batch.nodes.size());
  batch.values.resize(length);
  if (batch.tape.inputs() & dsl::mask(Input::t)) batch.t.resize(length);
  batch.x.resize(dimension);
  for (int axis = 0; axis < dimension; ++axis) {
    if (!(batch.tape.inputs() & dsl::mask(Input::x))) break;
    batch.x[axis].resize(length);
    for (std::size_t i = 0; i < batch.nodes.size(); ++i) {
      const std::size_t at = batch.nodes[i];
      batch.x[axis][i] = space_->coordinates()[at * dimension + axis];
    }
  }
  batch.fields.resize(fields_->size());
  for (int f = 0; f < static_cast<int>(fields_->size()); ++f) {
    if (model.graph.depends_on(node, {Input::field, f})) batch.fields[f].resize(length);
  }
  return batch;
}

void NodalFunction::set_parameters(const std::vector<double>& parameters) {
  for (Batch& batch : batches_) {
    batch.tape.set_parameters(parameters);
    batch.current = false;
  }
}

void NodalFunction::refresh_fields() {
  for (Batch& batch : batches_) {
    for (std::size_t f = 0; f < batch.fields.size(); ++f) {
      if (batch.fields[f].empty()) continue;
      for (std::size_t i = 0; i < batch.nodes.size(); ++i) {
        batch.fields[f][i] = (*fields_)[f].value_at_node(batch.nodes[i]);
      }
      batch.current = false;
    }
  }
}

void NodalFunction::run(Batch& batch, double t) {
  std::fill(batch.t.begin(), batch.t.end(), t);
  dsl::Points points;
  points.t = batch.t.data();
  for (std::size_t axis = 0; axis < batch.x.size(); ++axis) points.x[axis] = batch.x[axis].data();
  for (std::size_t f = 0; f < batch.fields.size(); ++f) field_arrays_[f] = batch.fields[f].data();
  points.fields = field_arrays_.data();
  double* const output = batch.values.data();
  batch.tape.evaluate(static_cast<int>(batch.nodes.size()), points, &output);
  batch.current = batch.t.empty();
}

void NodalFunction::evaluate(double t, double* values) {
  for (Batch& batch : batches_) {
    if (!batch.current) run(batch, t);
    for (std::size_t i = 0; i < batch.places.size(); ++i) values[batch.places[i]] = batch.values[i];
  }
}

std::vector<int> node_regions(const Model& model, const Space& space) {
  std::vector<int> regions(space.size(), static_cast<int>(model.regions.size()) - 1);
  if (model.regions.size() == 1) return regions;
  for (int c = 0; c < space.mesh().cell_count(); ++c) {
    for (int n = 0; n < space.element().size(); ++n) {
      int& region = regions[space.nodes_of(c)[n]];
      region = std::min(region, model.cell_regions[c]);
    }
  }
  space.share(regions.data());
  return regions;
}

RowTerms rows_with_values(const Model& model, const RowMap& rows, Condition::Kind kind) {
  constexpr int none = std::numeric_limits<int>::max();
  const Space& space = rows.space();
  RowTerms found;
  std::vector<int> part_of_term, chosen(rows.size(), none);
  for (int part = 0; part < static_cast<int>(model.parts.size()); ++part) {
    for (int k = 0; k < model.unknown_count(); ++k) {
      const Condition& condition = model.parts[part].conditions[k];
      if (condition.kind != kind) continue;
      const int first = static_cast<int>(found.terms.size());
      found.terms.insert(found.terms.end(), condition.data.begin(), condition.data.end());
      part_of_term.resize(found.terms.size(), part);
      for (const Facet& facet : condition.facets) {
        for_each_facet_node(space.element(), facet.side, [&](int n) {
          int& term = chosen[rows.row(space.nodes_of(facet.cell)[n], k)];
          term = std::min(term, first + model.cell_regions[facet.cell]);
        });
      }
    }
  }
  rows.share(chosen.data());
  for (int row = 0; row < rows.size(); ++row) {
    if (chosen[row] == none) continue;
    found.rows.push_back(row);
    found.nodes.push_back(rows.node_of(row));
    found.parts.push_back(part_of_term[chosen[row]]);
    found.places.push_back(chosen[row]);
  }
  return found;
}

NodalFunction dirichlet_data(const Model& model, const RowMap& rows,
                             const std::vector<Field>& fields) {
  const RowTerms fixed = rows_with_values(model, rows, Condition::Kind::dirichlet);
  return {model, rows.space(), fields, fixed.nodes, fixed.places, fixed.terms};
}

}  // namespace paraflux
