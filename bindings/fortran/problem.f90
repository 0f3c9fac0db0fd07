! A problem: keys, and a host's arrays.
module paraflux_problems
  use, intrinsic :: iso_fortran_env, only: int32, int64, real32
  use paraflux_support
  implicit none
  private
  public :: paraflux_problem, handle_of

  ! It starts with no keys, assignment copies it, and it is freed when it goes out of scope.
  type :: paraflux_problem
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: load, parse, destroy, unset, has, set_table, set_field, set_communicator
    generic :: set => set_text, set_real, set_single, set_integer, set_logical, set_reals, &
        set_integers, set_matrix
    generic :: set_mesh => set_mesh_32, set_mesh_64
    generic :: set_cell_tags => set_cell_tags_32, set_cell_tags_64
    generic :: set_facet_tags => set_facet_tags_32, set_facet_tags_64
    generic :: assignment(=) => copy
    procedure, private :: set_text, set_real, set_single, set_integer, set_logical, set_reals
    procedure, private :: set_integers, set_matrix, set_mesh_32, set_mesh_64, set_cell_tags_32
    procedure, private :: set_cell_tags_64, set_facet_tags_32, set_facet_tags_64, copy
    final :: finalize
  end type

contains

  type(c_ptr) function handle_of(problem)
    type(paraflux_problem), intent(in) :: problem
    handle_of = problem%handle
  end function

  ! Creates the handle on first use. If that fails, the call that gets the null handle reports it.
  type(c_ptr) function opened(self)
    class(paraflux_problem), intent(inout) :: self
    integer(c_int) :: status
    if (.not. c_associated(self%handle)) status = c_problem_create(self%handle)
    opened = self%handle
  end function

  subroutine adopt(self, handle)
    class(paraflux_problem), intent(inout) :: self
    type(c_ptr), intent(in) :: handle
    call c_problem_destroy(self%handle)
    self%handle = handle
  end subroutine

  impure elemental subroutine destroy(self)
    class(paraflux_problem), intent(inout) :: self
    call adopt(self, c_null_ptr)
  end subroutine

  impure elemental subroutine finalize(self)
    type(paraflux_problem), intent(inout) :: self
    call destroy(self)
  end subroutine

  impure elemental subroutine copy(self, other)
    class(paraflux_problem), intent(inout) :: self
    type(paraflux_problem), intent(in) :: other
    type(c_ptr) :: handle
    handle = c_null_ptr
    if (c_associated(other%handle)) call check(c_problem_copy(other%handle, handle))
    call adopt(self, handle)
  end subroutine

  ! Replaces the problem by that of a TOML file.
  subroutine load(self, path, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: handle
    call check(c_problem_load(to_c(path), handle), stat, errmsg)
    if (.not. failed(stat)) call adopt(self, handle)
  end subroutine

  ! Replaces the problem by that of a TOML text.
  subroutine parse(self, text, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: text
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: handle
    call check(c_problem_parse(to_c(text), handle), stat, errmsg)
    if (.not. failed(stat)) call adopt(self, handle)
  end subroutine

  ! As --set: `value` is read as TOML, or else as a string.
  subroutine set_text(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key, value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_problem_set(opened(self), to_c(key), to_c(value)), stat, errmsg)
  end subroutine

  subroutine set_real(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    real(c_double), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_problem_set_real(opened(self), to_c(key), value), stat, errmsg)
  end subroutine

  subroutine set_single(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    real(real32), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_real(self, key, real(value, c_double), stat, errmsg)
  end subroutine

  subroutine set_integer(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    integer, intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_real(self, key, real(value, c_double), stat, errmsg)
  end subroutine

  subroutine set_logical(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    logical, intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_text(self, key, merge("true ", "false", value), stat, errmsg)
  end subroutine

  subroutine set_reals(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    real(c_double), intent(in) :: value(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_problem_set_reals(opened(self), to_c(key), value, size(value, kind=int64)), &
        stat, errmsg)
  end subroutine

  subroutine set_integers(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    integer, intent(in) :: value(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_reals(self, key, real(value, c_double), stat, errmsg)
  end subroutine

  ! value(i, j) is row i, column j.
  subroutine set_matrix(self, key, value, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    real(c_double), intent(in) :: value(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_reals(self, key, [transpose(value)], stat, errmsg)
  end subroutine

  ! Removes a key, or all keys below it.
  subroutine unset(self, key, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: key
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_problem_unset(opened(self), to_c(key)), stat, errmsg)
  end subroutine

  ! Whether a key, or any key below it, is set.
  logical function has(self, key, stat, errmsg)
    class(paraflux_problem), intent(in) :: self
    character(*), intent(in) :: key
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int) :: found
    found = 0
    if (present(stat)) stat = PARAFLUX_OK
    if (c_associated(self%handle)) then
      call check(c_problem_has(self%handle, to_c(key), found), stat, errmsg)
    end if
    has = found /= 0
  end function

  ! coordinates(dimension, vertex), and cells(:, cell) with vertex numbers from 1, in Gmsh's order.
  subroutine set_mesh_64(self, coordinates, cells, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    real(c_double), intent(in) :: coordinates(:, :)
    integer(int64), intent(in) :: cells(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check_range("mesh: the vertex", minval(cells), maxval(cells), &
        size(coordinates, 2, int64), PARAFLUX_BAD_INPUT, stat, errmsg)
    if (failed(stat)) return
    call check(c_problem_set_mesh(opened(self), size(coordinates, 1, int64), coordinates, &
        size(coordinates, kind=int64), size(cells, 1, int64), cells - 1, &
        size(cells, kind=int64)), stat, errmsg)
  end subroutine

  subroutine set_mesh_32(self, coordinates, cells, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    real(c_double), intent(in) :: coordinates(:, :)
    integer(int32), intent(in) :: cells(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_mesh_64(self, coordinates, int(cells, int64), stat, errmsg)
  end subroutine

  ! One tag for each cell. The cells with tag 7 are the group of `region.7`.
  subroutine set_cell_tags_64(self, tags, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    integer(int64), intent(in) :: tags(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_problem_set_cell_tags(opened(self), tags, size(tags, kind=int64)), stat, errmsg)
  end subroutine

  subroutine set_cell_tags_32(self, tags, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    integer(int32), intent(in) :: tags(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_cell_tags_64(self, int(tags, int64), stat, errmsg)
  end subroutine

  ! facets(:, facet) with vertex numbers from 1. Those with tag 7 are the group of `boundary.7`.
  subroutine set_facet_tags_64(self, facets, tags, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    integer(int64), intent(in) :: facets(:, :), tags(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_problem_set_facet_tags(opened(self), size(facets, 1, int64), facets - 1, &
        size(facets, kind=int64), tags, size(tags, kind=int64)), stat, errmsg)
  end subroutine

  subroutine set_facet_tags_32(self, facets, tags, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    integer(int32), intent(in) :: facets(:, :), tags(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call set_facet_tags_64(self, int(facets, int64), int(tags, int64), stat, errmsg)
  end subroutine

  ! Defines the function NAME(..) of expressions.
  subroutine set_table(self, name, x, y, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: name
    real(c_double), intent(in) :: x(:), y(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    if (size(x) /= size(y)) then
      call fail(PARAFLUX_BAD_ARGUMENT, "table." // trim(name) // ": x and y differ in size", &
          stat, errmsg)
    else
      call check(c_problem_set_table(opened(self), to_c(name), x, y, size(x, kind=int64)), &
          stat, errmsg)
    end if
  end subroutine

  ! `layout` is PARAFLUX_AT_NODES or PARAFLUX_ON_CELLS.
  subroutine set_field(self, name, layout, values, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: layout
    real(c_double), intent(in) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_problem_set_field(opened(self), to_c(name), layout, values, &
        size(values, kind=int64)), stat, errmsg)
  end subroutine

  ! A communicator of `use mpi`, comm%mpi_val of `use mpi_f08`, or PARAFLUX_SERIAL.
  subroutine set_communicator(self, communicator, stat, errmsg)
    class(paraflux_problem), intent(inout) :: self
    integer, intent(in) :: communicator
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_problem_set_communicator(opened(self), communicator), stat, errmsg)
  end subroutine

end module
