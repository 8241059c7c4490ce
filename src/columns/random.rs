//! Seeded texts that are full of numbers, ids and words, for tests.

use fastrand::Rng;

use super::{MAX_NUMBER_PLACES, Place};

/// A field of a line, which gives a new text each time.
pub(crate) type Field = Box<dyn FnMut(&mut Rng) -> String>;

fn digits(rng: &mut Rng, alphabet: &[u8], count: usize) -> String {
    (0..count)
        .map(|_| char::from(alphabet[rng.usize(..alphabet.len())]))
        .collect()
}

fn id(rng: &mut Rng) -> Field {
    let alphabets: [&[u8]; 4] = [
        b"0123456789abcdef",
        b"0123456789ABCDEF",
        b"01aBcD",
        b"0123456789a",
    ];
    let (alphabet, length) = (
        alphabets[rng.usize(..4)],
        [8, 9, 16, 32, 129][rng.usize(..5)],
    );
    let (is_uuid, mut known) = (rng.u8(..3) == 0, Vec::new());
    Box::new(move |rng| {
        if known.is_empty() || rng.bool() {
            let groups = if is_uuid {
                vec![8, 4, 4, 4, 12]
            } else {
                vec![length]
            };
            let groups: Vec<_> = groups
                .iter()
                .map(|&count| digits(rng, alphabet, count))
                .collect();
            known.push(groups.join("-"));
        }
        known[known.len() - 1 - rng.usize(..known.len().min(5))].clone()
    })
}

/// Ids that count, as a database's do, and addresses of hardware.
fn counted_id(rng: &mut Rng) -> Field {
    let (start, mut count, form) = (rng.u128(..), rng.u32(..1 << 24), rng.u8(..3));
    Box::new(move |rng| {
        count += rng.u32(..3);
        let [_, a, b, c] = count.to_be_bytes();
        match form {
            0 => format!("{:018x}{:06x}", start >> 56, count % (1 << 24)),
            1 => format!("C0{:07X}", u64::from(count) * 8 % (1 << 28)),
            _ => format!("fa:16:3e:{a:02x}:{b:02x}:{c:02x}"),
        }
    })
}

/// Ids in bases 36, 62 and 64, names of pods, and words from a set, as the value of a field.
pub(crate) fn word(rng: &mut Rng) -> Field {
    const ALL: &[u8] = b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ+/-._";
    let alphabet = [&ALL[..36], &ALL[..62], &ALL[..64], &ALL[16..26], ALL][rng.usize(..5)];
    let (shortest, spread) = (
        [3, 5, 8, 22, 43, 120][rng.usize(..6)],
        [0, 0, 1, 12][rng.usize(..4)],
    );
    let (prefix, most) = (
        ["", "", "req_", "api-5b67c48447-"][rng.usize(..4)],
        [30, 100, 1 << 20][rng.usize(..3)],
    );
    let (key, mut known) = (rng.alphabetic(), Vec::new());
    Box::new(move |rng| {
        let place = rng.usize(..most);
        if place >= known.len() {
            let length = shortest + rng.usize(..=spread);
            known.push(digits(rng, alphabet, length));
        }
        format!(
            r#"{{"field_{key}":"{prefix}{}","ok":1}}"#,
            known[place.min(known.len() - 1)]
        )
    })
}

fn stamp(rng: &mut Rng) -> Field {
    let (mut nanos, step, form) = (rng.u64(..1 << 50), 1 << rng.u32(10..45), rng.u8(..5));
    Box::new(move |rng| {
        nanos += rng.u64(..step);
        let (second, fraction) = (nanos / 1_000_000_000, nanos % 1_000_000_000);
        // Some of these dates and clocks do not exist.
        let (day, hour, minute) = (second / 90_000 % 40, second / 3600 % 25, second / 60 % 61);
        let clock = format!("{hour:02}:{minute:02}:{:02}", second % 60);
        let trimmed = format!("{fraction:09}").trim_end_matches('0').to_owned();
        match form {
            0 => format!("2024-13-{day:02} {clock},{:03}", fraction / 1_000_000),
            1 => format!("2024-02-{day:02}T{clock}.{trimmed}Z,{nanos}"),
            2 => format!("{day:02}/Mar/2013:{clock}"),
            3 => format!("{clock}.{:07}", fraction / 100),
            _ => format!("Feb {day:2} {clock} at {clock}"),
        }
    })
}

fn field(rng: &mut Rng) -> Field {
    let (most, width) = (u64::MAX >> rng.u32(..64), rng.usize(..22));
    let starts = [
        0,
        990,
        9_999_999_999_999_999_950,
        u64::MAX - 50,
        u64::MAX / 2 - 50,
    ];
    let (mut counter, step) = (starts[rng.usize(..5)], rng.u64(1..9).wrapping_sub(3));
    match rng.u8(..14) {
        0 | 1 => id(rng),
        2 | 3 => stamp(rng),
        4 => Box::new(move |rng| format!("{:0width$}", rng.u64(..=most) >> rng.u32(..9))),
        5 => Box::new(move |_| {
            counter = counter.wrapping_add(step);
            counter.to_string()
        }),
        6 => Box::new(move |rng| digits(rng, b"0123456789", 18 + width % 8)),
        7 => Box::new(|rng| format!("10.{}.0.{}", rng.u16(..3), rng.u16(..310))),
        8 => Box::new(|rng| format!("{}.{}", rng.i16(-20..20), rng.u16(..200))),
        9 => counted_id(rng),
        10..13 => word(rng),
        _ => Box::new(move |rng| rng.u64(..=most % 500).to_string()),
    }
}

/// About `lines` lines of a few kinds. Some texts also have stray bytes, up to every value.
pub(crate) fn text(rng: &mut Rng, lines: usize) -> Vec<u8> {
    const WORDS: [&str; 10] = [
        " ", " ", ",", "-", " node-", " took ", "=", " dead ", "x", " é ",
    ];
    let kind = |rng: &mut Rng| -> Vec<(&str, Field)> {
        (0..rng.usize(1..5))
            .map(|_| (WORDS[rng.usize(..10)], field(rng)))
            .collect()
    };
    let mut kinds: Vec<_> = (0..rng.usize(1..4)).map(|_| kind(rng)).collect();
    let (mut text, strays) = (Vec::new(), [0, 0, 0, 5, 400, 3000][rng.usize(..6)]);
    for _ in 0..lines {
        let kind = rng.usize(..kinds.len());
        for (word, field) in &mut kinds[kind] {
            text.extend(field(rng).bytes().chain(word.bytes()));
        }
        while rng.usize(..lines + strays) < strays {
            text.push(rng.u8(..));
        }
        text.push(b'\n');
    }
    text.truncate(text.len().saturating_sub(rng.usize(..2) * rng.usize(..9)));
    text
}

/// The places of a number. Some are no spelling, since they may write nothing.
pub(crate) fn codes(rng: &mut Rng) -> Vec<u8> {
    let (places, kinds) = (rng.usize(1..=MAX_NUMBER_PLACES), rng.u8(1..=8));
    let mut place = || match rng.u8(..kinds) {
        0 => Place::Literal(rng.u8(b' '..=b'~')),
        1..4 => Place::Optional { last: rng.u8(..10) },
        4 => Place::Hidden,
        _ => Place::Digit {
            first: rng.u8(..3),
            last: rng.u8(2..10),
        },
    };
    (0..places).map(|_| place().code()).collect()
}
