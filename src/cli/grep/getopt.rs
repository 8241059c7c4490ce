//! Splits a command line into flags and operands by the rules of GNU `getopt_long`.
//!
//! clap has other rules (`-e=x`, `-5`, the order of `--include` and `--exclude`), and setting it
//! up would be a good part of a short search.

use std::ffi::OsString;

use super::flags::{Flag, Spec, specs};

/// The flags in order, each with its value, and the operands.
#[derive(Default)]
pub(super) struct CommandLine<'a> {
    pub(super) flags: Vec<(&'static Spec, &'a [u8])>,
    pub(super) operands: Vec<&'a [u8]>,
}

/// With `flags_first`, as POSIX wants it, the first operand ends the flags.
pub(super) fn split(arguments: &[OsString], flags_first: bool) -> Result<CommandLine<'_>, String> {
    let mut line = CommandLine::default();
    let mut words = arguments.iter().map(|word| word.as_encoded_bytes());
    while let Some(word) = words.next() {
        match word {
            b"--" => break,
            [b'-', b'-', name @ ..] => line.flags.push(long(name, &mut words)?),
            [b'-', letters @ ..] if !letters.is_empty() => bundle(letters, &mut words, &mut line)?,
            _ => {
                line.operands.push(word);
                if flags_first {
                    break;
                }
            }
        }
    }
    line.operands.extend(words);
    Ok(line)
}

fn bundle<'a>(
    mut letters: &'a [u8],
    words: &mut impl Iterator<Item = &'a [u8]>,
    line: &mut CommandLine<'a>,
) -> Result<(), String> {
    while let Some(&first) = letters.first() {
        let digits = letters
            .iter()
            .take_while(|letter| letter.is_ascii_digit())
            .count();
        let letter = if digits > 0 { b'C' } else { first };
        let spec = specs()
            .find(|spec| spec.short.as_bytes().contains(&letter))
            .ok_or_else(|| format!("invalid option -- '{}'", letter.escape_ascii()))?;
        let value;
        (value, letters) = match &letters[1..] {
            _ if digits > 0 => letters.split_at(digits),
            rest if spec.value.is_empty() => (&[][..], rest),
            [] => {
                let missing = || format!("option requires an argument -- '{}'", char::from(letter));
                (words.next().ok_or_else(missing)?, &[][..])
            }
            rest => (rest, &[][..]),
        };
        line.flags.push((spec, value));
    }
    Ok(())
}

fn long<'a>(
    word: &'a [u8],
    words: &mut impl Iterator<Item = &'a [u8]>,
) -> Result<(&'static Spec, &'a [u8]), String> {
    let mut parts = word.splitn(2, |&byte| byte == b'=');
    let spec = named(parts.next().unwrap_or_default())?;
    let value = match parts.next() {
        Some(_) if spec.value.is_empty() => {
            return Err(format!(
                "option '--{}' doesn't allow an argument",
                spec.long[0]
            ));
        }
        Some(value) => value,
        None if spec.value.is_empty() => b"",
        None if spec.flag == Flag::Color => b"auto",
        None => words
            .next()
            .ok_or_else(|| format!("option '--{}' requires an argument", spec.long[0]))?,
    };
    Ok((spec, value))
}

/// The flag that `name` spells out or abbreviates.
fn named(name: &[u8]) -> Result<&'static Spec, String> {
    if let Some(exact) = specs().find(|spec| spec.long.iter().any(|long| long.as_bytes() == name)) {
        return Ok(exact);
    }
    let mut candidates: Vec<&Spec> = specs()
        .filter(|spec| {
            spec.long
                .iter()
                .any(|long| long.as_bytes().starts_with(name))
        })
        .collect();
    if candidates.iter().any(|spec| spec.is_gnu()) {
        candidates.retain(|spec| spec.is_gnu());
    }
    let name = String::from_utf8_lossy(name);
    match candidates[..] {
        [] => Err(format!("unrecognized option '--{name}'")),
        [only] => Ok(only),
        _ => {
            let names: Vec<String> = candidates
                .iter()
                .map(|spec| format!("'--{}'", spec.long[0]))
                .collect();
            Err(format!(
                "option '--{name}' is ambiguous; possibilities: {}",
                names.join(" ")
            ))
        }
    }
}
