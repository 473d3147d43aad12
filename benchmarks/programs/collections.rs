// Sorts work in place. The other loops return a checksum, so that none of their work can be dropped.
use std::{collections::HashMap, hash::Hash, slice, str, sync::Mutex};

// Each word has its own allocation, as in Sprue. Copies borrow it, and so cost less than Sprue's counted ones.
static WORDS: Mutex<Vec<&'static str>> = Mutex::new(Vec::new());
static UNSORTED: Mutex<Vec<&'static str>> = Mutex::new(Vec::new());

#[no_mangle]
pub unsafe extern "C" fn keep_words(bytes: *const u8, count: usize) {
    let mut words = WORDS.lock().unwrap();
    UNSORTED.lock().unwrap().clear();
    for word in words.drain(..) {
        drop(Box::from_raw(word as *const str as *mut str));
    }
    let text = str::from_utf8(slice::from_raw_parts(bytes, count)).unwrap();
    words.extend(text.lines().map(|word| &*Box::leak(Box::<str>::from(word))));
}

#[no_mangle]
pub extern "C" fn copy_words() {
    *UNSORTED.lock().unwrap() = WORDS.lock().unwrap().clone();
}

#[no_mangle]
pub unsafe extern "C" fn sort_i32(values: *mut i32, count: usize) {
    slice::from_raw_parts_mut(values, count).sort_unstable();
}

#[no_mangle]
pub unsafe extern "C" fn sort_u64(values: *mut u64, count: usize) {
    slice::from_raw_parts_mut(values, count).sort_unstable();
}

#[no_mangle]
pub unsafe extern "C" fn sort_f64(values: *mut f64, count: usize) {
    slice::from_raw_parts_mut(values, count).sort_unstable_by(f64::total_cmp);
}

#[no_mangle]
pub extern "C" fn sort_str() {
    UNSORTED.lock().unwrap().sort_unstable();
}

#[no_mangle]
pub extern "C" fn sorted_words_digest() -> u64 {
    let words = UNSORTED.lock().unwrap();
    let bytes = words.iter().flat_map(|word| word.bytes());
    bytes.fold(0, |digest, value| digest.wrapping_mul(31).wrapping_add(value as u64))
}

// `entry` counts with one look-up, where Sprue needs two.
fn tally<K: Copy + Eq + Hash>(keys: &[K]) -> u64 {
    let mut counts = HashMap::<K, u64>::new();
    let mut sum = 0;
    for key in &keys[..keys.len() / 2] {
        *counts.entry(*key).or_insert(0) += 1;
    }
    for key in keys {
        sum += counts.get(key).unwrap_or(&0);
    }
    for key in &keys[..keys.len() / 4] {
        sum += counts.remove(key).unwrap_or(0);
    }
    sum + counts.len() as u64
}

#[no_mangle]
pub unsafe extern "C" fn map_u64(keys: *const u64, count: usize) -> u64 {
    tally(slice::from_raw_parts(keys, count))
}

#[no_mangle]
pub extern "C" fn map_str() -> u64 {
    tally(&WORDS.lock().unwrap())
}
