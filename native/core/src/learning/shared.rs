//! Floats that threads read and write without locks, a vector register at a time.
//!
//! Every float is an `AtomicU32`, so sharing is no data race and no `&mut` exists. Rust has no
//! atomic vector access, and the compiler never merges atomic ones. A vector therefore moves by one
//! instruction of inline assembly, which does what a relaxed access to each lane in turn may do:
//! a lane holds a value that some thread wrote, and the lanes need not be of one moment.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::Zeroable;

use crate::math::simd::Simd;

#[repr(transparent)]
pub struct SharedFloat(AtomicU32);

impl SharedFloat {
    pub fn share(values: &mut [f32]) -> &[Self] {
        const { assert!(align_of::<Self>() == align_of::<f32>()) };
        // SAFETY: both types have one size and alignment and take any bits, and the exclusive
        // borrow keeps every other access away for as long as the result lives.
        unsafe { std::slice::from_raw_parts(values.as_mut_ptr().cast(), values.len()) }
    }

    #[inline(always)]
    pub fn get(&self) -> f32 {
        f32::from_bits(self.0.load(Relaxed))
    }

    #[inline(always)]
    pub fn set(&self, value: f32) {
        self.0.store(value.to_bits(), Relaxed);
    }
}

/// As many shared floats as one register of `S` holds.
#[derive(Clone, Copy)]
pub struct SharedVector<'a, S> {
    /// Only a processor with the instruction set yields its token.
    _simd: S,
    lanes: &'a [SharedFloat],
}

/// The whole vectors of `floats`.
#[inline(always)]
pub fn vectors<S: Simd>(
    simd: S,
    floats: &[SharedFloat],
) -> impl Iterator<Item = SharedVector<'_, S>> {
    floats.chunks_exact(S::F32_LANES).map(move |lanes| SharedVector { _simd: simd, lanes })
}

/// Returns from the caller through the assembly for `S`, if there is any.
macro_rules! by_instruction_set {
    ($S:ty, |$set:ident| $access:expr) => {
        #[cfg(target_arch = "x86_64")]
        by_instruction_set!(@if $S, pulp::x86::V4, avx512, $set, $access);
        #[cfg(target_arch = "x86_64")]
        by_instruction_set!(@if $S, pulp::x86::V3, avx2, $set, $access);
        #[cfg(target_arch = "aarch64")]
        by_instruction_set!(@if $S, pulp::aarch64::Neon, neon, $set, $access);
    };
    (@if $S:ty, $token:ty, $module:ident, $set:ident, $access:expr) => {
        if std::any::TypeId::of::<$S>() == std::any::TypeId::of::<$token>() {
            use $module as $set;
            return $access;
        }
    };
}

impl<S: Simd> SharedVector<'_, S> {
    #[inline(always)]
    pub fn get(self) -> S::f32s {
        // SAFETY: the token proves the instruction set, and `lanes` is one register long.
        by_instruction_set!(S, |set| bytemuck::cast(unsafe { set::load(self.lanes.as_ptr()) }));
        let mut vector = [S::f32s::zeroed()];
        let floats: &mut [f32] = bytemuck::cast_slice_mut(&mut vector);
        floats.iter_mut().zip(self.lanes).for_each(|(float, lane)| *float = lane.get());
        vector[0]
    }

    #[inline(always)]
    pub fn set(self, vector: S::f32s) {
        // SAFETY: as in `get`; atomics may be written through a shared reference.
        by_instruction_set!(S, |set| unsafe {
            set::store(self.lanes.as_ptr(), bytemuck::cast(vector))
        });
        let vector = [vector];
        let floats: &[f32] = bytemuck::cast_slice(&vector);
        self.lanes.iter().zip(floats).for_each(|(lane, &float)| lane.set(float));
    }
}

macro_rules! instruction_set {
    ($module:ident, $feature:literal, $vector:ty, $class:ident, $load:literal, $store:literal) => {
        mod $module {
            use std::arch::asm;

            use super::SharedFloat;

            #[inline]
            #[target_feature(enable = $feature)]
            pub unsafe fn load(at: *const SharedFloat) -> $vector {
                let vector;
                unsafe {
                    asm!($load, at = in(reg) at, v = out($class) vector,
                        options(nostack, preserves_flags, readonly));
                }
                vector
            }

            #[inline]
            #[target_feature(enable = $feature)]
            pub unsafe fn store(at: *const SharedFloat, vector: $vector) {
                unsafe {
                    asm!($store, at = in(reg) at, v = in($class) vector,
                        options(nostack, preserves_flags));
                }
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
instruction_set! {
    avx512, "avx512f", std::arch::x86_64::__m512, zmm_reg,
    "vmovups {v}, [{at}]", "vmovups [{at}], {v}"
}
#[cfg(target_arch = "x86_64")]
instruction_set! {
    avx2, "avx", std::arch::x86_64::__m256, ymm_reg,
    "vmovups {v}, [{at}]", "vmovups [{at}], {v}"
}
#[cfg(target_arch = "aarch64")]
instruction_set! {
    neon, "neon", std::arch::aarch64::float32x4_t, vreg,
    "ld1 {{{v:v}.4s}}, [{at}]", "st1 {{{v:v}.4s}}, [{at}]"
}
