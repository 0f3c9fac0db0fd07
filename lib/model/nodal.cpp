#include "lib/model/nodal.h"

#include <algorithm>
#include <map>
#include <numeric>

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
  Batch batch(dsl::Tape(model.graph, {node}, dimension));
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

NodalFunction dirichlet_data(const Model& model, const Space& space,
                             const std::vector<Field>& fields) {
  std::vector<Term> terms;
  std::vector<int> first_terms;  // [part]
  for (const BoundaryPart& part : model.parts) {
    first_terms.push_back(static_cast<int>(terms.size()));
    if (part.dirichlet) terms.insert(terms.end(), part.data.begin(), part.data.end());
  }
  // The lowest term is that of the part that fixes the node, in the first region along it.
  std::vector<int> chosen(space.size(), static_cast<int>(terms.size()));
  const Element& element = space.element();
  for (std::size_t f = 0; f < model.facet_parts.size(); ++f) {
    const int part = model.facet_parts[f];
    if (part < 0 || !model.parts[part].dirichlet) continue;
    const Facet& facet = space.mesh().facets[f];
    for (int n = 0; n < element.size(); ++n) {
      if (element.nodes()[n][facet.side] != 0) continue;
      int& term = chosen[space.nodes_of(facet.cell)[n]];
      term = std::min(term, first_terms[part] + model.cell_regions[facet.cell]);
    }
  }
  space.share(chosen.data());
  chosen.erase(chosen.begin(), chosen.begin() + space.halo().size());
  std::vector<int> nodes(chosen.size());
  std::iota(nodes.begin(), nodes.end(), space.halo().size());
  return {model, space, fields, nodes, chosen, terms};
}

}  // namespace paraflux
