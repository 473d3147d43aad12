// Each loop returns a checksum, so that none of its work can be dropped.
use std::{hint::black_box, slice, str, sync::Mutex};

static TEXTS: Mutex<Vec<String>> = Mutex::new(Vec::new());

#[no_mangle]
pub unsafe extern "C" fn keep_lines(bytes: *const u8, count: usize) {
    let text = str::from_utf8(slice::from_raw_parts(bytes, count)).unwrap();
    *TEXTS.lock().unwrap() = text.lines().map(String::from).collect();
}

#[no_mangle]
pub unsafe extern "C" fn print_f64(values: *const f64, count: usize) -> u64 {
    slice::from_raw_parts(values, count).iter().map(|value| black_box(value.to_string()).len() as u64).sum()
}

// `to_string` never uses an exponent, so it may write hundreds of zeros. This has nearly Sprue's layout.
#[no_mangle]
pub unsafe extern "C" fn print_f64_debug(values: *const f64, count: usize) -> u64 {
    slice::from_raw_parts(values, count).iter().map(|value| black_box(format!("{value:?}")).len() as u64).sum()
}

#[no_mangle]
pub unsafe extern "C" fn print_i64(values: *const i64, count: usize) -> u64 {
    slice::from_raw_parts(values, count).iter().map(|value| black_box(value.to_string()).len() as u64).sum()
}

#[no_mangle]
pub extern "C" fn parse_f64() -> u64 {
    TEXTS.lock().unwrap().iter().map(|text| text.parse::<f64>().unwrap().to_bits()).fold(0, u64::wrapping_add)
}

#[no_mangle]
pub extern "C" fn parse_i64() -> u64 {
    TEXTS.lock().unwrap().iter().map(|text| text.parse::<i64>().unwrap() as u64).fold(0, u64::wrapping_add)
}
