"""Helpers that know nothing of optimization: files, memory, threads, the identity of objects, and SIMD."""
