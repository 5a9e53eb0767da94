//! What a thread's stack and registers hold when it calls the checker.
//!
//! Those are its *locals*. If they are the same in two turns of a loop, no local counts the turns.
//! Frames have bytes that nobody writes, which keep what earlier calls left there. The checker's own
//! counters must not be among that, so it runs [`aside`].

use std::mem::MaybeUninit;
use std::ops::Range;

/// Whether locals can be compared. Under `cargo wmlin` each plain access leaves a clock in them.
pub(crate) const ARE_SEEN: bool =
    cfg!(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(wmlin_object)));

/// More than the depths of one turn's calls differ by. A page or more would cost stack probes.
const GAP: usize = if cfg!(debug_assertions) { 8 << 10 } else { 3840 };

/// The upper half of a word whose lower half is the checker's, and so is not compared.
pub(crate) const UNCOMPARED: u64 = 0xd3a7_91c5 << 32;

/// Runs `action` far below the caller's frame, and leaves nothing of it in scratch registers.
///
/// What `action` returns must have no padding, and hold no counter of the checker's.
#[inline(always)]
pub(crate) fn aside<R>(action: impl FnOnce() -> R) -> R {
    // If `action` is inlined, its own slots may lie above the gap. LLVM puts the largest one on top.
    #[inline(never)]
    fn below_gap<R>(action: impl FnOnce() -> R) -> R {
        let gap = MaybeUninit::<[u8; GAP]>::uninit();
        std::hint::black_box(gap.as_ptr());
        let result = action();
        registers::clear_scratch();
        result
    }

    if ARE_SEEN { below_gap(action) } else { action() }
}

/// As [`aside`], but the gap is in the caller's frame, which saves a return after each switch of
/// threads. So the caller must not be inlined. `action` is told where the thread's locals begin.
#[inline(always)]
pub(crate) fn aside_with_locals<R>(action: impl FnOnce(usize) -> R) -> R {
    #[repr(C)]
    struct Top {
        gap: [u8; if ARE_SEEN { GAP } else { 0 }],
        kept: registers::Kept,
    }

    let mut top = MaybeUninit::<Top>::uninit();
    // SAFETY: the field lies within `top`.
    let kept = unsafe { &raw mut (*top.as_mut_ptr()).kept };
    // SAFETY: as above. A register that the caller has changed so far, it has saved above `top`.
    unsafe { registers::save(kept) };
    let result = action(kept.expose_provenance());
    registers::clear_scratch();
    result
}

/// A hash of the whole words in `memory`, which goes on from `hash`.
///
/// # Safety
///
/// `memory` must be mapped, and no other OS thread may write to it.
pub(crate) unsafe fn digest(hash: u64, memory: Range<usize>) -> u64 {
    let fold = |state: u64, address: usize| {
        // SAFETY: as the caller promises.
        let word = unsafe { registers::load(address) };
        let word = if word >> 32 == UNCOMPARED >> 32 { UNCOMPARED } else { word };
        let product = u128::from(state ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    // Four lanes, so that no multiplication waits for the one before.
    let (mut lanes, mut at) = ([hash, 1, 2, 3], memory.start.next_multiple_of(8));
    while at + 32 <= memory.end {
        let [a, b, c, d] = lanes;
        lanes = [fold(a, at), fold(b, at + 8), fold(c, at + 16), fold(d, at + 24)];
        at += 32;
    }
    while at + 8 <= memory.end {
        (lanes[0], at) = (fold(lanes[0], at), at + 8);
    }
    lanes.into_iter().fold(0, crate::base::mix)
}

/// In assembly, since Rust can name no register, and may not read bytes that were never written.
mod registers {
    cfg_select! {
        all(target_arch = "x86_64", not(wmlin_object)) => {
            use std::arch::asm;

            /// The registers that a call must keep.
            pub type Kept = [u64; if cfg!(windows) { 28 } else { 6 }];

            #[inline(always)]
            pub unsafe fn save(kept: *mut Kept) {
                // SAFETY: it fills `kept`, and changes no register.
                unsafe {
                    asm!(
                        "mov [rax], rbx", "mov [rax + 8], rbp", "mov [rax + 16], r12",
                        "mov [rax + 24], r13", "mov [rax + 32], r14", "mov [rax + 40], r15",
                        in("rax") kept, options(nostack, preserves_flags),
                    );
                    #[cfg(windows)]
                    asm!(
                        "mov [rax + 48], rsi", "mov [rax + 56], rdi",
                        ".irp n, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
                        "movups [rax + 16 * \\n - 32], xmm\\n",
                        ".endr",
                        in("rax") kept, options(nostack, preserves_flags),
                    );
                }
            }

            /// A frame is often aligned by a push of one of these.
            #[inline(always)]
            pub fn clear_scratch() {
                // SAFETY: it does nothing but take its inputs.
                unsafe {
                    asm!(
                        "", in("rax") 0, in("rcx") 0, in("rdx") 0, in("rsi") 0, in("rdi") 0,
                        in("r8") 0, in("r9") 0, options(nomem, nostack, preserves_flags),
                    );
                }
            }

            #[inline(always)]
            pub unsafe fn load(address: usize) -> u64 {
                let word;
                // SAFETY: the caller answers for the address.
                unsafe {
                    asm!(
                        "mov {}, [{}]", lateout(reg) word, in(reg) address,
                        options(readonly, nostack, preserves_flags),
                    );
                }
                word
            }
        }
        all(target_arch = "aarch64", not(wmlin_object)) => {
            use std::arch::asm;

            pub type Kept = [u64; 20];

            #[inline(always)]
            pub unsafe fn save(kept: *mut Kept) {
                // SAFETY: it fills `kept`, and changes no register.
                unsafe {
                    asm!(
                        "stp x19, x20, [x9]", "stp x21, x22, [x9, 16]", "stp x23, x24, [x9, 32]",
                        "stp x25, x26, [x9, 48]", "stp x27, x28, [x9, 64]", "stp x29, xzr, [x9, 80]",
                        "stp d8, d9, [x9, 96]", "stp d10, d11, [x9, 112]",
                        "stp d12, d13, [x9, 128]", "stp d14, d15, [x9, 144]",
                        in("x9") kept, options(nostack, preserves_flags),
                    );
                }
            }

            /// An empty `Option` is returned with whatever one of these held.
            #[inline(always)]
            pub fn clear_scratch() {
                // SAFETY: it does nothing but take its inputs.
                unsafe {
                    asm!(
                        "", in("x0") 0, in("x1") 0, in("x2") 0, in("x3") 0, in("x8") 0,
                        in("x9") 0, in("x10") 0, options(nomem, nostack, preserves_flags),
                    );
                }
            }

            #[inline(always)]
            pub unsafe fn load(address: usize) -> u64 {
                let word;
                // SAFETY: the caller answers for the address.
                unsafe {
                    asm!(
                        "ldr {}, [{}]", lateout(reg) word, in(reg) address,
                        options(readonly, nostack, preserves_flags),
                    );
                }
                word
            }
        }
        _ => {
            pub type Kept = ();

            pub unsafe fn save(_: *mut Kept) {}

            pub fn clear_scratch() {}

            pub unsafe fn load(_address: usize) -> u64 {
                unreachable!("locals are not seen here")
            }
        }
    }
}
