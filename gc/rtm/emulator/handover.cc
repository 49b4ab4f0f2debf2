#include "gc/rtm/emulator/handover.h"

namespace kelpie::gc {

static_assert(offsetof(RegisterFile, rip) == 128 && offsetof(RegisterFile, flags) == 136 &&
              offsetof(RegisterFile, xmm) == 144);

// Only the registers that a call preserves are stored, but all are loaded. IRETQ sets the stack
// pointer, the flags and RIP together, without writing to the stack that is being returned to.
asm(R"(
    .pushsection .text
    .globl KelpieHandOver
    .hidden KelpieHandOver
    .type KelpieHandOver, @function
KelpieHandOver:
    popq 128(%rdi)
    movq $2, 136(%rdi)
    movq %rbx, 24(%rdi)
    movq %rsp, 32(%rdi)
    movq %rbp, 40(%rdi)
    .irp n, 12, 13, 14, 15
    movq %r\n, 8 * \n(%rdi)
    .endr
    movq %rdi, %rsp
    movq %rdx, %rdi
    call *%rsi

    movq %rsp, %rdi
    movl %ss, %eax
    pushq %rax
    pushq 32(%rdi)
    pushq 136(%rdi)
    movl %cs, %eax
    pushq %rax
    pushq 128(%rdi)
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    movups 144 + 16 * \n(%rdi), %xmm\n
    .endr
    .irp n, 8, 9, 10, 11, 12, 13, 14, 15
    movq 8 * \n(%rdi), %r\n
    .endr
    movq 0(%rdi), %rax
    movq 8(%rdi), %rcx
    movq 16(%rdi), %rdx
    movq 24(%rdi), %rbx
    movq 40(%rdi), %rbp
    movq 48(%rdi), %rsi
    movq 56(%rdi), %rdi
    iretq
    .size KelpieHandOver, . - KelpieHandOver
    .popsection
)");

}  // namespace kelpie::gc
