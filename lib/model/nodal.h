// Terms that read neither u nor p, evaluated at nodes: Dirichlet data and the initial state.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "dsl/tape.h"
#include "lib/fem/rows.h"
#include "lib/model/field.h"
#include "lib/model/model.h"
#include "lib/support/array.h"

namespace paraflux {

/// The space and the vector of fields must outlive it, at the same address.
class NodalFunction {
 public:
  /// Node nodes[i] takes terms[term_of_node[i]]. It starts with the model's parameters.
  NodalFunction(const Model& model, const Space& space, const std::vector<Field>& fields,
                const std::vector<int>& nodes, const std::vector<int>& term_of_node,
                const std::vector<Term>& terms);

  int size() const { return static_cast<int>(term_of_node_.size()); }
  /// What the terms read, whether or not this rank has nodes of theirs: the same on all ranks.
  dsl::InputMask inputs() const { return inputs_; }
  /// The key to blame for the i-th value.
  const std::string& key_of(int i) const { return keys_[term_of_node_[i]]; }

  void set_parameters(const std::vector<double>& parameters);
  /// Reads the fields again, after one was replaced. It does not communicate.
  void refresh_fields();

  /// Fills one value for each listed node, finite or not. It neither allocates nor communicates.
  void evaluate(double t, double* values);

 private:
  /// The nodes that share an expression. Its arrays are padded as tapes need.
  struct Batch {
    explicit Batch(dsl::Tape compiled) : tape(std::move(compiled)) {}

    dsl::Tape tape;
    std::vector<int> places;  // in the list of nodes
    std::vector<int> nodes;
    std::vector<Array<double>> x, fields;  // [axis or field][node]; empty unless read
    Array<double> t, values;
    bool current = false;  // `values` hold for all times
  };

  Batch make_batch(const Model& model, dsl::Node node, std::vector<int> places,
                   const std::vector<int>& nodes) const;
  void run(Batch& batch, double t);

  const Space* space_;
  const std::vector<Field>* fields_;
  std::vector<int> term_of_node_;
  std::vector<std::string> keys_;
  dsl::InputMask inputs_ = 0;
  std::vector<Batch> batches_;
  std::vector<const double*> field_arrays_;
};

/// Collective. The region of each local node: the first among the cells around it, on any rank.
std::vector<int> node_regions(const Model& model, const Space& space);

/// Rows on boundary parts, each with the term that holds there.
struct RowTerms {
  std::vector<int> rows, nodes, parts;
  std::vector<int> places;  // in `terms`
  std::vector<Term> terms;
};

/// Collective. The rows on the facets of conditions of one kind, in ascending order. A row takes
/// the first part, in the first region along it, on all ranks that hold the row.
RowTerms rows_with_values(const Model& model, const RowMap& rows, Condition::Kind kind);

/// Collective. The values of the third run of rows, in that order.
NodalFunction dirichlet_data(const Model& model, const RowMap& rows,
                             const std::vector<Field>& fields);

}  // namespace paraflux
