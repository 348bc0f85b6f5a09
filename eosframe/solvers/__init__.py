"""Solvers that need nothing but the interfaces: one file per problem."""
