//! The programs of kernels.sprue.

/// A slice, as C passes it.
#[repr(C)]
pub struct Slice<T>(*mut T, usize);

macro_rules! export {
    ($(fn $name:ident($($parameter:ident: $type:ty),*) $body:block)*) => {$(
        #[no_mangle]
        pub unsafe extern "C" fn $name($($parameter: Slice<$type>),*) {
            fn run($($parameter: &mut [$type]),*) $body
            run($(std::slice::from_raw_parts_mut($parameter.0, $parameter.1)),*)
        }
    )*};
}

export! {
    fn mix(voice: i16, music: i16, out: i16) {
        for ((out, &voice), &music) in out.iter_mut().zip(&*voice).zip(&*music) {
            *out = (voice as f32 * 0.9 + music as f32 * 0.6).round_ties_even() as i16;
        }
    }

    fn normalise(pixels: u8, out: f32) {
        let (mut sum, mut squares) = (0u64, 0u64);
        for &pixel in &*pixels {
            sum += pixel as u64;
            squares += pixel as u64 * pixel as u64;
        }
        let mean = sum as f64 / pixels.len() as f64;
        let scale = (1.0 / (squares as f64 / pixels.len() as f64 - mean * mean).sqrt()) as f32;
        for (out, &pixel) in out.iter_mut().zip(&*pixels) {
            *out = (pixel as f32 - mean as f32) * scale;
        }
    }

    fn normalise_rgb(pixels: u8, out: f32) {
        for (out, pixel) in out.chunks_exact_mut(3).zip(pixels.chunks_exact(3)) {
            out[0] = (pixel[0] as f32 - 123.5) * 0.0171;
            out[1] = (pixel[1] as f32 - 116.25) * 0.0175;
            out[2] = (pixel[2] as f32 - 103.5) * 0.0174;
        }
    }

    fn quantise(weights: f32, out: i8) {
        let scale = 127.0 / weights.iter().fold(0f32, |peak, weight| peak.max(weight.abs()));
        for (out, &weight) in out.iter_mut().zip(&*weights) {
            *out = (weight * scale).round_ties_even() as i8;
        }
    }

    fn dot(left: i8, right: i8, out: i32) {
        out[0] = left.iter().zip(&*right).map(|(&left, &right)| left as i32 * right as i32).sum();
    }

    fn energy(samples: i16, out: i64) {
        out[0] = samples.iter().map(|&sample| sample as i64 * sample as i64).sum();
    }
}
