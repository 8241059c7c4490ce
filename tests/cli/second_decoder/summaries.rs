//! Summaries, read by docs/format/summaries.md alone and checked against their blocks' text.

use super::Reader;

const G: u64 = 0x9E37_79B9_7F4A_7C15;

/// What a section says of one block.
pub struct Summary {
    pub has_filter: bool,
    /// The seconds of the lowest and the highest stamp of each kind.
    pub extremes: Vec<[usize; 2]>,
    /// 0 if it has none.
    pub source_date: usize,
    /// What else its time range holds, in words.
    pub features: Vec<String>,
}

/// The summaries of `archive`, whose text is `text`.
pub fn summaries(archive: &[u8], mut text: &[u8]) -> Vec<Summary> {
    let (mut reader, mut found) = (Reader(archive), Vec::new());
    while !reader.0.is_empty() {
        reader.bytes(6);
        let (mut blocks, mut dates, mut positions) = (Vec::new(), Vec::new(), Vec::new());
        loop {
            let (kind, position) = (reader.bytes(3)[2], reader.number());
            let (fields_size, body_size) = (reader.number(), reader.number());
            let fields_check = &reader.bytes(8)[..4];
            let mut fields = Reader(reader.bytes(fields_size));
            let body = Reader(reader.bytes(body_size));
            match kind {
                0 => break assert_eq!(listed_positions(fields), positions),
                1 => {
                    let flags = fields.bytes(4)[1];
                    blocks.push((fields_check, text.split_off(..fields.number()).unwrap()));
                    dates.push(source_date(fields, flags));
                }
                129 => {
                    found.extend(section(fields, body, &std::mem::take(&mut blocks)));
                    let stated = found
                        .iter()
                        .rev()
                        .map(|summary: &Summary| summary.source_date);
                    assert!(stated.zip(dates.drain(..).rev()).all(|(a, b)| a == b));
                    positions.push(position);
                }
                _ => {}
            }
        }
    }
    found
}

/// Of a block whose `fields` have been read up to its number of newlines.
fn source_date(mut fields: Reader<'_>, flags: u8) -> usize {
    let _counts = [(); 3].map(|()| fields.number());
    fields.bytes(8 * (1 + (flags & 6).count_ones() as usize));
    if flags & 16 != 0 { fields.number() } else { 0 }
}

fn listed_positions(mut index: Reader<'_>) -> Vec<usize> {
    index.bytes(1);
    for _ in 0..index.int() {
        let _entry = (index.int(), index.count(), index.count(), index.bytes(5));
    }
    let count = if index.0.is_empty() { 0 } else { index.int() };
    (0..count).map(|_| index.int()).collect()
}

/// `blocks` are the fields check and the text of each block since the last such section.
fn section(
    mut fields: Reader<'_>,
    mut body: Reader<'_>,
    blocks: &[(&[u8], &[u8])],
) -> Vec<Summary> {
    let blocks = &blocks[blocks.len() - fields.number()..];
    let ties: Vec<u8> = blocks.iter().flat_map(|block| block.0).copied().collect();
    fields.checksum_of(&ties, 4);
    let summary = |&(_, text): &(&[u8], &[u8])| {
        let flags = fields.fixed(1);
        assert_eq!(flags & 1 != 0, text.contains(&0));
        let is_odd_escape = |six: &[u8]| {
            let digits = six
                .strip_prefix(br"\u00")
                .and_then(|digits| str::from_utf8(digits).ok());
            let code = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
            code.is_some_and(|code| code.is_ascii_alphanumeric() || b" -.:@_".contains(&code))
        };
        assert!(flags & 2 == 0 || !text.windows(6).any(is_odd_escape));
        assert_eq!(fields.bytes(1), [*text.first().unwrap_or(&0)]);
        let time_size = fields.number();
        let extremes = extremes_by_rule_1(Reader(fields.bytes(time_size)));
        let filter = body.bytes(fields.number());
        if !filter.is_empty() {
            fields.checksum_of(filter, 4);
            check_filter(filter, text);
        }
        Summary {
            has_filter: !filter.is_empty(),
            extremes,
            source_date: 0,
            features: Vec::new(),
        }
    };
    let mut found: Vec<Summary> = blocks.iter().map(summary).collect();
    if !fields.0.is_empty() {
        assert_eq!(fields.fixed(1), 2);
        for (summary, (_, text)) in found.iter_mut().zip(blocks) {
            summary.source_date = fields.number();
            let time_size = fields.number();
            if time_size > 0 {
                time_range(Reader(fields.bytes(time_size)), text, summary);
            }
        }
    }
    assert!(body.0.is_empty() && fields.0.is_empty());
    found
}

fn signed(reader: &mut Reader<'_>) -> isize {
    match reader.number() as isize {
        even if even % 2 == 0 => even / 2,
        odd => -(odd + 1) / 2,
    }
}

fn string(reader: &mut Reader<'_>) -> String {
    let length = reader.fixed(1);
    String::from_utf8(reader.bytes(length).to_vec()).unwrap()
}

/// The seconds of a time that counts from `base`.
fn time(reader: &mut Reader<'_>, base: usize) -> usize {
    let seconds = base.checked_add_signed(signed(reader)).unwrap();
    assert!(reader.number() < 1_000_000_000);
    seconds
}

fn time_range(mut range: Reader<'_>, text: &[u8], summary: &mut Summary) {
    let (flags, features) = (range.fixed(1), &mut summary.features);
    for _ in 0..flags / 16 {
        features.push(match range.fixed(1) {
            0 => "no year".to_owned(),
            1 => "year".to_owned(),
            2 => format!("offset {}", signed(&mut range)),
            3 => "year and offset".to_owned(),
            _ => format!("name {}", string(&mut range)),
        });
        let lowest = time(&mut range, 0);
        summary.extremes.push([lowest, time(&mut range, lowest)]);
    }
    if flags >= 16 && flags & 2 == 0 {
        let [lowest, highest] = summary.extremes[range.fixed(1)];
        assert!((lowest..=highest).contains(&time(&mut range, highest)));
    }
    let mut counted = if flags >= 16 { range.number() } else { 0 };
    if flags & 4 != 0 {
        let (clocks, uptimes, ruled_out) = (range.number(), range.number(), range.fixed(1));
        let (example, lead) = (string(&mut range), string(&mut range));
        assert!(String::from_utf8_lossy(text).contains(&format!("{lead}{example}")));
        features.push(format!(
            "{clocks} clocks, {uptimes} uptimes, not {ruled_out}: {lead}{example}"
        ));
        counted += clocks + uptimes;
    }
    features.extend((flags & 2 != 0).then(|| "too mixed".to_owned()));
    assert!(range.0.is_empty() && counted <= text.split(|&byte| byte == b'\n').count());
}

fn extremes_by_rule_1(mut range: Reader<'_>) -> Vec<[usize; 2]> {
    if range.0.is_empty() {
        return Vec::new();
    }
    let kinds = range.bytes(2)[1];
    let of_kind = |_| {
        range.bytes(3);
        [(); 2].map(|()| Reader(range.bytes(12)).fixed(8))
    };
    let extremes = (0..kinds).map(of_kind).collect();
    assert_eq!(range.0.len(), if kinds == 0 { 0 } else { 15 });
    extremes
}

fn mix(mut x: u64) -> u64 {
    x = (x ^ x >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    x = (x ^ x >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ x >> 31
}

fn check_filter(filter: &[u8], text: &[u8]) {
    let (levels, bits) = filter.split_at(25);
    let bit = |index: usize| bits[index / 8] >> (index % 8) & 1;
    let keys = keys(text);
    for (class, &level) in levels.iter().enumerate() {
        assert_eq!(
            level != 0,
            keys.iter().any(|key| key.0 == class),
            "class {class}"
        );
    }
    for (class, key) in keys {
        let hash = mix(key ^ (text.len() as u64).wrapping_mul(G));
        for j in 1..=(u64::from(levels[class] - 1) + (hash >> 60)) / 16 {
            let r = mix(hash.wrapping_add(j.wrapping_mul(G)));
            let start = ((u128::from(r) * (8 * bits.len() as u128 - 63)) >> 64) as usize;
            let terms = r.wrapping_mul(G) | 1;
            let set = (0..64).filter(|i| terms >> i & 1 == 1 && bit(start + i) == 1);
            assert_eq!(set.count() % 2, 0, "key {key:x}");
        }
    }
}

/// Each key, after its class. A view is numbered by its row in the table.
fn keys(text: &[u8]) -> std::collections::BTreeSet<(usize, u64)> {
    let mut keys = std::collections::BTreeSet::new();
    for (view, gram) in [4, 4, 2, 4, 7, 7, 6, 7, 6, 6].into_iter().enumerate() {
        for run in text.split(|&byte| !is_in_run(view, byte)) {
            let Some(class) = class(view, run) else {
                continue;
            };
            let gram = if class == 11 || class == 12 {
                run.len()
            } else {
                gram
            };
            for key in run
                .to_ascii_lowercase()
                .windows(gram)
                .filter(|key| is_key(view, key))
            {
                let number = key
                    .iter()
                    .fold(0, |number, &byte| number << 8 | u64::from(byte));
                keys.insert((class, number + ((view.min(8) as u64) << 56)));
            }
        }
    }
    keys
}

fn is_in_run(view: usize, byte: u8) -> bool {
    match view {
        0 => byte.is_ascii_alphabetic() || byte >= 128,
        1 => byte.is_ascii_uppercase(),
        2 => byte >= 128,
        3 => byte.is_ascii_alphanumeric(),
        4 => byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_',
        5..=7 => byte.is_ascii_hexdigit() || byte == b".-:"[view - 5],
        8 => byte.is_ascii_hexdigit(),
        _ => byte.is_ascii_digit(),
    }
}

fn is_key(view: usize, gram: &[u8]) -> bool {
    let has = |bytes: &[u8]| gram.iter().any(|byte| bytes.contains(byte));
    let (has_digit, has_late_letter) = (has(b"0123456789"), has(b"ghijklmnopqrstuvwxyz"));
    match view {
        3 => has_digit && has_late_letter,
        4 => has_digit && has(b"-_") && (has(b"_") || has_late_letter),
        5..=7 => has(&b".-:"[view - 5..][..1]),
        _ => true,
    }
}

fn class(view: usize, run: &[u8]) -> Option<usize> {
    let count = |joint: u8| run.iter().filter(|&&byte| byte == joint).count();
    let size = match view {
        5..=7 => count(b".-:"[view - 5]),
        _ => run.len(),
    };
    let has_letter = run.iter().any(u8::is_ascii_alphabetic);
    Some(match (view, size) {
        (..=4, _) => view,
        (5, 2) => 5,
        (5, 3..) => 6,
        (6, 1..=3) => 7,
        (6, 4..) => 8,
        (7, 3 | 4) => 9,
        (7, 5..) => 10,
        (8, 4..=7) if !has_letter => size + 7,
        (8, 6..=11) if has_letter => 22,
        (8, 12..=23) if has_letter => 23,
        (8, 24..) if has_letter => 24,
        (9, 8..=10) => size + 7,
        (9, 11 | 12) => 18,
        (9, 13..=15) => 19,
        (9, 16..=18) => 20,
        (9, 19..) => 21,
        _ => return None,
    })
}
