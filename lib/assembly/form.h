// One term of the weak form, ready for the kernels: its tape, tables and geometry.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "lib/assembly/kernels.h"
#include "lib/assembly/sparsity.h"
#include "lib/model/field.h"
#include "lib/model/model.h"

namespace paraflux {

/// Cells that the kernels treat alike, or one side of each.
struct CellSet {
  static constexpr int whole_cell = -1;

  CellSet(const RowMap& rows, std::vector<int> cells, bool curved, int side);

  std::vector<int> cells;
  bool curved;
  int side;
  Array<double> geometry;      // as Integrand::geometry, unless curved
  std::vector<int> owned;      // places in `cells` of those that this rank owns
  std::vector<int> bordering;  // places in `cells` of those with a fixed node
};

/// What all forms of a problem share.
struct FormContext {
  const Model& model;
  const Space& space;
  const RowMap& rows;
  const std::vector<Field>& fields;
  const AssemblyKernels& kernels;
  Array<double> scratch;
};

struct FormTerm {
  enum class Kind {
    vector,       // f . grad v
    scalar,       // g v
    negated,      // -g v
    coefficient,  // g w v, a mass matrix
  };
  std::string key;
  Kind kind;
  std::vector<dsl::Node> nodes;
};

class Form {
 public:
  Form(FormContext& context, std::shared_ptr<const CellSet> cell_set, Rule rule,
       const FormTerm& term);
  Form(const Form&) = delete;
  Form& operator=(const Form&) = delete;

  const std::string& key() const { return key_; }
  bool reads_gradient() const { return f_.reads_p; }
  bool reads_solution() const { return f_.reads_u || f_.reads_p; }

  /// Reads the parameters and the fields again.
  void refresh();

  void add_vector(const StageState& state, double* sum);
  /// The same, but right only at the fixed nodes.
  void add_at_fixed_nodes(const StageState& state, double* sum);
  /// Over the cells that this rank owns.
  void add_integral(const StageState& state, double* totals);
  /// Returns the largest coefficient.
  double add_matrix(const StageState& state, const MatrixTarget& target);
  /// The same for a flux in up to three dimensions, tempered by the last such call unless `afresh`.
  /// `tangent_size` is that of df/dp.
  double add_tempered_matrix(const StageState& state, const MatrixTarget& target, bool afresh,
                             double tangent_size);
  /// For a coefficient that reads neither the solution nor the time. A negative one is refused.
  void add_constant_mass(const Sparsity& sparsity, double* entries);

  void inspect(const StageState& state, BatchVisitor& visitor);
  /// The position of a point that inspect() showed.
  std::vector<double> position(const BatchView& batch, int index, int stages) const;

 private:
  void tabulate(double sign);
  void sample_data();
  std::vector<double> position(int place, int point) const;
  void evaluate_on_cell(int place, double* values);

  FormContext& context_;
  std::shared_ptr<const CellSet> cell_set_;
  Rule rule_;
  std::string key_;
  dsl::Tape tape_;
  Basis basis_;
  std::vector<double> values_, test_;
  std::vector<float> test_float_, trial_;
  Array<double> curved_geometry_, data_;
  std::vector<const double*> field_slots_;
  Integrand f_;
  Array<float> models_;
  FluxMemory memory_;
  int remembered_stages_ = 0;
};

using Forms = std::vector<std::unique_ptr<Form>>;

}  // namespace paraflux
