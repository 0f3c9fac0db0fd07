! A solver's state in memory.
module paraflux_snapshots
  use paraflux_registry
  use paraflux_support
  implicit none
  private
  public :: paraflux_snapshot

  ! Assignment shares it, and it is freed when its last variable goes out of scope.
  type :: paraflux_snapshot
    type(ticket) :: held
  contains
    procedure :: destroy
    generic :: assignment(=) => share
    procedure, private :: share
    final :: finalize
  end type

contains

  impure elemental subroutine destroy(self)
    class(paraflux_snapshot), intent(inout) :: self
    call c_snapshot_destroy(surrender(self%held))
  end subroutine

  impure elemental subroutine finalize(self)
    type(paraflux_snapshot), intent(inout) :: self
    if (.not. is_leftover(self%held)) call destroy(self)
  end subroutine

  impure elemental subroutine share(self, other)
    class(paraflux_snapshot), intent(inout) :: self
    type(paraflux_snapshot), intent(in) :: other
    type(ticket) :: shared
    call duplicate(other%held, shared)
    call destroy(self)
    call hand_over(shared, self%held)
  end subroutine

end module
