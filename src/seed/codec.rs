//! Lists of numbers as shell-safe text: LEB128, three bytes of checksum, and base 32.

pub(super) const UNKNOWN: &str = "it uses options that this release does not know";
const ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";

pub(super) const HASH_START: u32 = 0x811c_9dc5;

/// FNV-1a, which unlike std's hashers is fixed for good.
pub(super) fn fnv(hash: u32, word: u32) -> u32 {
    word.to_le_bytes()
        .iter()
        .fold(hash, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

fn checksum(bytes: &[u8]) -> [u8; 3] {
    let [_, a, b, c] =
        bytes.iter().fold(HASH_START, |hash, &byte| fnv(hash, byte.into())).to_le_bytes();
    [a, b, c]
}

/// `numbers` and their checksum, in base 32.
pub(super) fn encode(numbers: Vec<u64>) -> String {
    let mut bytes = Vec::new();
    for mut number in numbers {
        while number >= 0x80 {
            bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        bytes.push(number as u8);
    }
    bytes.extend(checksum(&bytes));
    let bit = |at: usize| bytes.get(at / 8).map_or(0, |byte| usize::from(byte >> (7 - at % 8) & 1));
    let digits = (0..bytes.len() * 8)
        .step_by(5)
        .map(|at| (at..at + 5).fold(0, |digit, at| digit * 2 + bit(at)));
    digits.map(|digit| ALPHABET[digit] as char).collect()
}

pub(super) fn decode(digits: &str) -> Result<Vec<u32>, String> {
    let (mut bytes, mut bits, mut count) = (Vec::new(), 0u32, 0);
    for digit in digits.chars() {
        let value = ALPHABET.iter().position(|&known| known as char == digit);
        bits = (bits << 5
            | value.ok_or_else(|| format!("it holds the character {digit:?}"))? as u32)
            & 0x1fff;
        count += 5;
        if count >= 8 {
            count -= 8;
            bytes.push((bits >> count) as u8);
        }
    }
    let padded = count < 5 && bits & ((1 << count) - 1) == 0;
    let body = match bytes.split_last_chunk() {
        Some((body, &sum)) if padded && checksum(body) == sum => body,
        _ => return Err("its checksum is wrong, so it was cut short or mistyped".into()),
    };
    let number = |bytes: &[u8]| {
        let digit =
            |number: u32, byte: &u8| number.checked_mul(0x80).map(|n| n | u32::from(byte & 0x7f));
        bytes.iter().rev().try_fold(0, digit)
    };
    let numbers: Option<_> = body.split_inclusive(|byte| byte & 0x80 == 0).map(number).collect();
    numbers.ok_or_else(|| UNKNOWN.into())
}

/// The seed in what a user has pasted.
pub(super) fn tidied(text: &str) -> String {
    // Some shells and editors keep quotes, and a seed in an issue has backticks.
    let is_wrapping = |c: char| c.is_whitespace() || "\"'`".contains(c);
    let text = text.trim_matches(is_wrapping).to_ascii_lowercase();
    text.strip_prefix("wmlin_replay=").unwrap_or(&text).trim_matches(is_wrapping).into()
}

/// The version of a seed that begins with the letter `kind`.
pub(super) fn version(text: &str, kind: char) -> Option<u32> {
    text.strip_prefix(kind)?.split_once('-')?.0.parse().ok()
}

pub(super) fn unknown_version(text: &str, kind: char) -> Option<String> {
    let version = version(text, kind)?;
    Some(format!("it has format version {version}, and this release reads version 1"))
}
