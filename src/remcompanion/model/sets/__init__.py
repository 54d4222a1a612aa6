"""The rows of hyperevents: their candidates are sets of actors."""
