// One term of the weak form, ready for the kernels: its tape, tables and geometry.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "lib/assembly/kernels.h"
#include "lib/assembly/shares.h"
#include "lib/assembly/sparsity.h"
#include "lib/assembly/terms.h"
#include "lib/model/field.h"

namespace paraflux {

/// What all forms of a problem share. Each part must outlive them.
struct FormContext {
  const Model& model;
  const RowMap& rows;
  const std::vector<Field>& fields;
};

const AssemblyKernels& assembly_kernels_in_use();

class Form {
 public:
  /// On nodes, the rule is one point of weight 1.
  Form(const FormContext& context, const dsl::Graph& graph, const WeakTerm& term,
       Domain::Handle domain, Rule rule);
  Form(const Form&) = delete;
  Form& operator=(const Form&) = delete;

  Roles role() const { return term_.role; }
  int unknown() const { return term_.unknown; }
  int region() const { return term_.region; }
  int owner() const { return term_.owner; }
  const std::string& key() const { return term_.key; }
  const WeakTerm& term() const { return term_; }
  const Domain::Handle& domain() const { return domain_; }
  const Rule& rule() const { return rule_; }
  const Integrand& integrand() const { return f_; }
  const std::vector<TrialFunction>& trials() const { return trials_; }
  /// 1 on nodes.
  int dimension() const { return f_.dimension; }
  bool is_on_nodes() const { return domain_->kind() == Domain::Kind::nodes; }
  bool reads_solution() const { return !blocks_.empty(); }

  /// Those of its Jacobian. It must be attached to a sparsity with them before it adds a matrix.
  const std::vector<RowBlock>& blocks() const { return blocks_; }
  void attach(const Sparsity& sparsity);

  /// Each reads them again.
  void refresh_parameters();
  void refresh_fields();

  void add_vector(const StageState& state, double* sum);
  /// The same, but right only at the fixed rows.
  void add_at_fixed_rows(const StageState& state, double* sum);
  /// Over the facets that count on this rank, or over all its cells.
  void add_integral(const StageState& state, double* totals);
  /// Each returns the largest coefficient.
  double add_matrix(const StageState& state, const MatrixTarget<float>& target);
  double add_matrix(const StageState& state, const MatrixTarget<double>& target);
  /// For a flux in up to three dimensions, tempered by the last such call unless `afresh`.
  /// `tangent_size` is that of df/dp.
  double add_tempered_matrix(const StageState& state, const MatrixTarget<float>& target,
                             bool afresh, double tangent_size);

  /// Whether the calling thread's workers share its cells.
  bool is_shared();

  /// Of one of so many runs of its cells. Different runs may be inspected at once.
  void inspect(const StageState& state, BatchVisitor& visitor, int run = 0, int runs = 1);
  /// For what reads neither the solution nor the time: one cell stands for all that are alike.
  void inspect_data(const StageState& state, BatchVisitor& visitor);
  /// The position of a point that inspect() showed.
  std::vector<double> position(const BatchView& batch, int index, int stages) const;

 private:
  /// A table in both precisions.
  struct Table {
    std::vector<double> twice;
    std::vector<float> single;
    Tables finish();
  };
  struct TrialTables {
    Basis basis;
    Table contracted;
  };

  Basis basis_of(int slot) const;
  std::vector<dsl::Variable> find_trials(const dsl::Graph& graph);
  void tabulate_trial(TrialFunction& trial);
  void tabulate_test();
  void find_geometry();
  void find_data(const dsl::Graph& graph);
  void sample_data();
  /// Returns the calling thread's scratch.
  double* prepare();
  /// Returns the largest of work(worker, selection, scratch).
  template <typename Work>
  double share(const Shares& shares, const Work& work);
  const Shares& shares_of_all();

  FormContext context_;
  WeakTerm term_;
  Domain::Handle domain_;
  Rule rule_;
  Integrand f_;
  std::vector<TrialFunction> trials_;
  std::vector<RowBlock> blocks_;  // of the trials that are read
  dsl::Tape tape_;
  std::vector<std::unique_ptr<TrialTables>> trial_tables_;
  Table test_;
  Array<double> own_geometry_, data_;
  bool has_data_ = false;
  std::vector<int> fields_, bordering_;
  std::size_t scratch_size_ = 0;
  Shares shares_, bordering_shares_;
  std::vector<Array<float>> models_;  // [worker]
  FluxMemory memory_;
  int remembered_stages_ = 0;
};

}  // namespace paraflux
