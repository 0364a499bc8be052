//! Vector kernels, compiled once per instruction set and chosen at run time.

pub use pulp::Simd;

/// Defines a function whose body is compiled for AVX-512, AVX2, NEON and plain scalars.
/// The first parameter names the instruction set's token, of type `S`; callers leave it out.
/// Whatever the body calls in its hot loops must be `#[inline(always)]`.
#[macro_export]
macro_rules! vectorized {
    ($(#[$doc:meta])* $vis:vis fn $name:ident<$S:ident>(
        $simd:ident $(, $arg:ident: $type:ty)* $(,)?
    ) $(-> $output:ty)? $body:block) => {
        $(#[$doc])*
        #[allow(clippy::too_many_arguments)]
        $vis fn $name($($arg: $type),*) $(-> $output)? {
            #[inline(always)]
            fn body<$S: pulp::Simd>($simd: $S $(, $arg: $type)*) $(-> $output)? $body
            // pulp's own `vectorize` takes a closure, which is not reliably inlined.
            #[cfg(target_arch = "x86_64")]
            {
                #[target_feature(enable = "avx2,fma,bmi1,bmi2")]
                fn avx2(simd: pulp::x86::V3 $(, $arg: $type)*) $(-> $output)? {
                    body(simd $(, $arg)*)
                }
                #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,bmi2")]
                fn avx512(simd: pulp::x86::V4 $(, $arg: $type)*) $(-> $output)? {
                    body(simd $(, $arg)*)
                }
                // SAFETY: each token exists only on a processor with those features.
                match pulp::Arch::new() {
                    pulp::Arch::V4(simd) => return unsafe { avx512(simd $(, $arg)*) },
                    pulp::Arch::V3(simd) => return unsafe { avx2(simd $(, $arg)*) },
                    _ => (),
                }
            }
            #[cfg(target_arch = "aarch64")]
            if let pulp::Arch::Neon(simd) = pulp::Arch::new() {
                return body(simd $(, $arg)*);
            }
            body(pulp::Scalar::new() $(, $arg)*)
        }
    };
}

#[inline(always)]
pub fn dot<S: Simd>(simd: S, a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (S::as_simd_f32s(a), S::as_simd_f32s(&b[..a.len()]));
    let (mut even, mut odd) = (simd.splat_f32s(0.0), simd.splat_f32s(0.0));
    let ((a, a_last), (b, b_last)) = (a.as_chunks::<2>(), b.as_chunks::<2>());
    for (a, b) in a.iter().zip(b) {
        even = simd.mul_add_e_f32s(a[0], b[0], even);
        odd = simd.mul_add_e_f32s(a[1], b[1], odd);
    }
    if let ([a], [b]) = (a_last, b_last) {
        even = simd.mul_add_e_f32s(*a, *b, even);
    }
    let mut sum = simd.reduce_sum_f32s(simd.add_f32s(even, odd));
    for (a, b) in a_rest.iter().zip(b_rest) {
        sum += a * b;
    }
    sum
}

#[inline(always)]
pub fn sum<S: Simd>(simd: S, values: &[f32]) -> f32 {
    let (vectors, rest) = S::as_simd_f32s(values);
    let mut total = simd.splat_f32s(0.0);
    for vector in vectors {
        total = simd.add_f32s(total, *vector);
    }
    simd.reduce_sum_f32s(total) + rest.iter().sum::<f32>()
}

/// `y += scale·x`.
#[inline(always)]
pub fn axpy<S: Simd>(simd: S, y: &mut [f32], scale: f32, x: &[f32]) {
    let (x, x_rest) = S::as_simd_f32s(&x[..y.len()]);
    let (y, y_rest) = S::as_mut_simd_f32s(y);
    let splat = simd.splat_f32s(scale);
    for (y, x) in y.iter_mut().zip(x) {
        *y = simd.mul_add_e_f32s(splat, *x, *y);
    }
    for (y, x) in y_rest.iter_mut().zip(x_rest) {
        *y += scale * x;
    }
}

/// Replaces logits by their softmax, and returns the log of the sum of their exponentials.
#[inline(always)]
pub fn softmax<S: Simd>(simd: S, logits: &mut [f32]) -> f32 {
    let (vectors, rest) = S::as_simd_f32s(logits);
    let mut maxima = simd.splat_f32s(f32::MIN);
    for vector in vectors {
        maxima = simd.max_f32s(maxima, *vector);
    }
    let largest = rest.iter().fold(simd.reduce_max_f32s(maxima), |max, x| max.max(*x));
    for logit in logits.iter_mut() {
        // The floor keeps products of tiny probabilities from becoming subnormal and slow.
        *logit = exp((*logit - largest).max(-40.0));
    }
    let total = sum(simd, logits);
    let scale = 1.0 / total;
    for logit in logits {
        *logit *= scale;
    }
    largest + total.ln()
}

/// `x·rows[k]` for N rows at once, each a whole number of vectors long.
#[inline(always)]
pub fn dots<S: Simd, const N: usize>(simd: S, x: &[f32], rows: [&[f32]; N]) -> [f32; N] {
    let rows = as_vectors::<S, N>(rows, x.len());
    let mut sums = [simd.splat_f32s(0.0); N];
    for (at, x) in S::as_simd_f32s(x).0.iter().enumerate() {
        for k in 0..N {
            sums[k] = simd.mul_add_e_f32s(*x, rows[k][at], sums[k]);
        }
    }
    let mut out = [0.0; N];
    for k in 0..N {
        out[k] = simd.reduce_sum_f32s(sums[k]);
    }
    out
}

/// `y += Σ scales[k]·rows[k]`, for rows that are a whole number of vectors long.
#[inline(always)]
pub fn axpys<S: Simd, const N: usize>(simd: S, y: &mut [f32], scales: [f32; N], rows: [&[f32]; N]) {
    let rows = as_vectors::<S, N>(rows, y.len());
    let mut splats = [simd.splat_f32s(0.0); N];
    for k in 0..N {
        splats[k] = simd.splat_f32s(scales[k]);
    }
    for (at, y) in S::as_mut_simd_f32s(y).0.iter_mut().enumerate() {
        let mut sum = *y;
        for k in 0..N {
            sum = simd.mul_add_e_f32s(splats[k], rows[k][at], sum);
        }
        *y = sum;
    }
}

#[inline(always)]
fn as_vectors<S: Simd, const N: usize>(rows: [&[f32]; N], length: usize) -> [&[S::f32s]; N] {
    debug_assert!(length.is_multiple_of(S::F32_LANES));
    let mut vectors: [&[S::f32s]; N] = [&[]; N];
    for k in 0..N {
        vectors[k] = S::as_simd_f32s(&rows[k][..length]).0;
    }
    vectors
}

/// eˣ to about one part in 10⁶, without branches, so that loops over it vectorize.
#[inline(always)]
pub fn exp(x: f32) -> f32 {
    // Adding 1.5·2²³ rounds to an integer and leaves it in the low bits.
    const SHIFT: f32 = 12_582_912.0;
    let x = x.clamp(-87.0, 87.0);
    let shifted = x * std::f32::consts::LOG2_E + SHIFT;
    let r = x - (shifted - SHIFT) * std::f32::consts::LN_2;
    let series = 0.166_665_26 + r * (0.041_917_526 + r * 0.008_369_148);
    let series = 1.0 + r * (1.0 + r * (0.499_988_9 + r * series));
    f32::from_bits(series.to_bits().wrapping_add(shifted.to_bits() << 23))
}

#[inline(always)]
pub fn sigmoid(x: f32) -> f32 {
    1.0 / (1.0 + exp(-x))
}

vectorized! {
    /// A dot product outside a hot loop.
    pub fn inner<S>(simd, a: &[f32], b: &[f32]) -> f32 {
        dot(simd, a, b)
    }
}

vectorized! {
    /// `y += scale·x` outside a hot loop.
    pub fn add_scaled<S>(simd, y: &mut [f32], scale: f32, x: &[f32]) {
        axpy(simd, y, scale, x)
    }
}

/// Scales `vector` to length 1, unless it is zero.
pub fn normalize(vector: &mut [f32]) {
    let length = inner(vector, vector).sqrt();
    if length > 0.0 {
        vector.iter_mut().for_each(|value| *value /= length);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kernels_match_plain_loops_at_every_length() {
        for n in 0..70 {
            let a: Vec<f32> = (0..n).map(|i| i as f32).collect();
            assert_eq!(inner(&a, &a), a.iter().map(|a| a * a).sum::<f32>());
            assert_eq!(dot(pulp::Scalar::new(), &a, &a), inner(&a, &a));
            let mut y = a.clone();
            add_scaled(&mut y, 2.0, &a);
            assert!(y.iter().zip(&a).all(|(y, a)| *y == 3.0 * a));
        }
    }

    #[test]
    fn exp_is_close() {
        for x in (-300..300).map(|x| x as f32 / 10.0) {
            assert!((exp(x) / x.exp() - 1.0).abs() < 1e-5, "{x}");
        }
    }
}
