//! Splits a command line into flags and operands by the rules of GNU `getopt_long`.
//!
//! clap has other rules (`-e=x`, `-5`, the order of `--include` and `--exclude`), and setting it
//! up would be a good part of a short search.

use std::ffi::OsString;

use super::flags::{Flag, Spec};
use super::tools::Tool;

/// The flags in order, each with its value, and the operands.
#[derive(Default)]
pub(crate) struct CommandLine<'a> {
    pub(crate) flags: Vec<(&'static Spec, &'a [u8])>,
    pub(crate) operands: Vec<&'a [u8]>,
}

/// With `flags_first`, as POSIX wants it, the first operand ends the flags.
pub(crate) fn split(
    tool: Tool,
    arguments: &[OsString],
    flags_first: bool,
) -> Result<CommandLine<'_>, String> {
    let mut line = CommandLine::default();
    let mut words = arguments.iter().map(|word| word.as_encoded_bytes());
    while let Some(word) = words.next() {
        match word {
            b"--" => break,
            [b'-', b'-', name @ ..] => line.flags.push(long(tool, name, &mut words)?),
            [b'-', letters @ ..] if !letters.is_empty() => {
                bundle(tool, letters, &mut words, &mut line)?
            }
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
    tool: Tool,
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
        let spec = tool
            .specs()
            .find(|spec| spec.short.as_bytes().contains(&letter))
            .ok_or_else(|| format!("invalid option -- '{}'", first.escape_ascii()))?;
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
    tool: Tool,
    word: &'a [u8],
    words: &mut impl Iterator<Item = &'a [u8]>,
) -> Result<(&'static Spec, &'a [u8]), String> {
    let mut parts = word.splitn(2, |&byte| byte == b'=');
    let spec = named(tool, parts.next().unwrap_or_default())?;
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
fn named(tool: Tool, name: &[u8]) -> Result<&'static Spec, String> {
    if let Some(exact) = tool
        .specs()
        .find(|spec| spec.long.iter().any(|long| long.as_bytes() == name))
    {
        return Ok(exact);
    }
    let mut candidates: Vec<&Spec> = tool
        .specs()
        .filter(|spec| {
            spec.long
                .iter()
                .any(|long| long.as_bytes().starts_with(name))
        })
        .collect();
    let oldest = candidates.iter().map(|spec| spec.generation()).min();
    candidates.retain(|spec| Some(spec.generation()) == oldest);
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The long flags of version 0.1.0, each with a bar after its shortest abbreviation there.
    const RELEASED: &str = "\
        ba|sic-regexp ext|ended-regexp fix|ed-strings fix|ed-regexp p|erl-regexp reg|exp file| \
        ig|nore-case no-i|gnore-case wo|rd-regexp line-r|egexp inv|ert-match max-e|rrors cou|nt \
        files-with-|matches files-witho|ut-match q|uiet s|ilent no-m|essages m|ax-count \
        o|nly-matching oc|currences line-n|umber by|te-offset wi|th-filename no-f|ilename null| \
        ini|tial-tab la|bel col|or col|our line-b|uffered a|fter-context be|fore-context \
        con|text g|roup-separator no-g|roup-separator cr|lf enc|oding null-|data t|ext \
        binary-|files binary| u|nix-byte-offsets rec|ursive der|eference-recursive di|rectories \
        dev|ices inc|lude exclude| exclude-f|rom exclude-d|ir pa|ttern-archive at| eng|ine \
        th|reads sh|ard st|ats h|elp v|ersion";

    #[test]
    fn released_abbreviations_keep_their_meaning() {
        for marked in RELEASED.split(' ') {
            let whole = marked.replace('|', "");
            for length in marked.find('|').unwrap()..=whole.len() {
                let spec = named(Tool::Grep, &whole.as_bytes()[..length]).unwrap();
                assert!(spec.long.contains(&&*whole), "--{}", &whole[..length]);
            }
        }
    }

    #[test]
    fn later_flags_take_the_abbreviations_that_are_left() {
        for (name, flag) in [
            ("sin", Flag::Since),
            ("and", Flag::And),
            ("andn", Flag::AndNot),
            ("time-f", Flag::TimeFormat),
            ("time-z", Flag::TimeZone),
            ("time-format-", Flag::TimeFormatFor),
            ("j", Flag::Json),
            ("extr", Flag::Extract),
            ("fie", Flag::Fields),
            ("fo", Flag::Follow),
            ("max-col", Flag::MaxColumns),
        ] {
            assert_eq!(
                named(Tool::Grep, name.as_bytes()).map(|spec| spec.flag),
                Ok(flag)
            );
        }
        let refusal = named(Tool::Grep, b"reco").err().unwrap();
        assert!(refusal.contains("'--records' '--record-start'"));
    }
}
