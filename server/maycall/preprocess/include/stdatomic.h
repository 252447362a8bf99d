/* The generic functions are built-ins of the lowering, so only the types are here. */
#pragma once
typedef enum {
    memory_order_relaxed, memory_order_consume, memory_order_acquire,
    memory_order_release, memory_order_acq_rel, memory_order_seq_cst
} memory_order;
typedef _Bool atomic_bool, atomic_flag;
typedef int atomic_int;
typedef unsigned atomic_uint;
typedef long atomic_long, atomic_intptr_t;
typedef unsigned long atomic_ulong, atomic_uintptr_t, atomic_size_t;
#define ATOMIC_VAR_INIT(value) (value)
#define ATOMIC_FLAG_INIT 0
