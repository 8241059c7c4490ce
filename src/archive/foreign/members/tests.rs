//! Members of archives that are made here.
