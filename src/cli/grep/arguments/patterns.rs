//! Gathers the patterns of `-e`, `-f` and the first operand, and shows the place of a mistake.

use std::borrow::Cow;
use std::io::Read;

use super::flags::Flag;
use super::settings::Settings;
use crate::cli::grep::path_of;
use crate::cli::streams::files::open_bytes;
use crate::cli::streams::message::{Failure, name_of};
use crate::pattern::{MAX_PATTERN_BYTES, Pattern, PatternError, PatternOptions};
use crate::search::Encoding;

const MAX_PATTERNS: usize = 4_000_000;

/// Patterns that were given together.
struct Batch<'a> {
    file: Option<&'a [u8]>,
    /// Without a final newline.
    text: Cow<'a, [u8]>,
    is_one_pattern: bool,
}

impl Batch<'_> {
    fn given(text: &[u8], is_one_pattern: bool) -> Batch<'_> {
        Batch {
            file: None,
            text: text.into(),
            is_one_pattern,
        }
    }
}

pub(crate) struct Patterns<'a>(Vec<Batch<'a>>);

impl<'a> Patterns<'a> {
    /// `operand` is the pattern that stands in for `-e` and `-f`.
    pub(crate) fn read(
        settings: &Settings<'a>,
        operand: Option<&'a [u8]>,
        crlf: bool,
    ) -> Result<Patterns<'a>, String> {
        let mut batches = Vec::from_iter(operand.map(|text| Batch::given(text, false)));
        for &(flag, value) in &settings.patterns {
            if flag == Flag::Regexp {
                batches.push(Batch::given(value, settings.search.occurrences));
                continue;
            }
            let mut text = read_list(value, settings.search.encoding != Encoding::Raw)?;
            if crlf {
                let lines = text
                    .split(|&byte| byte == b'\n')
                    .map(|line| line.strip_suffix(b"\r").unwrap_or(line));
                text = lines.collect::<Vec<_>>().join(&b'\n');
            }
            if !text.is_empty() {
                text.pop_if(|byte| *byte == b'\n');
                batches.push(Batch {
                    file: Some(value),
                    text: text.into(),
                    is_one_pattern: false,
                });
            }
        }
        Ok(Patterns(batches))
    }

    fn each(&self) -> impl Iterator<Item = Given<'_>> {
        self.0.iter().flat_map(|batch| {
            let ends = memchr::memchr_iter(b'\n', &batch.text).filter(|_| !batch.is_one_pattern);
            let mut start = 0;
            ends.chain([batch.text.len()])
                .zip(1..)
                .map(move |(end, line)| Given {
                    text: &batch.text[std::mem::replace(&mut start, end + 1)..end],
                    file: batch.file,
                    line,
                })
        })
    }

    pub(crate) fn texts(&self) -> impl Iterator<Item = &[u8]> {
        self.each().map(|given| given.text)
    }

    /// `conditions` are the values of `--and` and `--andnot`.
    pub(crate) fn compile(
        &self,
        conditions: &[(Flag, &[u8])],
        options: &PatternOptions,
    ) -> Result<Pattern, String> {
        let mut pattern = self.compile_with(options, |texts| Pattern::new(texts, options))?;
        for &(flag, text) in conditions {
            pattern =
                Patterns(vec![Batch::given(text, false)]).compile_with(
                    options,
                    |texts| match flag {
                        Flag::And => pattern.and(texts),
                        _ => pattern.and_not(texts),
                    },
                )?;
        }
        Ok(pattern)
    }

    fn compile_with(
        &self,
        options: &PatternOptions,
        compile: impl FnOnce(&[&[u8]]) -> Result<Pattern, PatternError>,
    ) -> Result<Pattern, String> {
        let texts: Vec<&[u8]> = self.texts().take(MAX_PATTERNS + 1).collect();
        if texts.len() > MAX_PATTERNS {
            return Err(format!("there are more than {MAX_PATTERNS} patterns"));
        }
        compile(&texts).map_err(|first| {
            let Some((index, _)) = first.place() else {
                return first.to_string();
            };
            let mut rest = self.each().skip(index);
            let mut mistakes = Vec::from_iter(rest.next().map(|given| given.explain(&first)));
            mistakes.extend(rest.filter_map(|given| {
                Some(given.explain(&Pattern::new(&[given.text], options).err()?))
            }));
            mistakes.join("\ncslp: ")
        })
    }
}

/// One pattern, with the file that it is from and its line there.
struct Given<'a> {
    text: &'a [u8],
    file: Option<&'a [u8]>,
    line: usize,
}

impl Given<'_> {
    /// The cause, then the pattern with a caret under the place.
    fn explain(&self, error: &PatternError) -> String {
        const SHOWN: usize = 36;
        let Given { text, file, line } = *self;
        let offset = error.place().map_or(0, |(_, offset)| offset);
        let visible = |bytes: &[u8]| -> Vec<char> {
            String::from_utf8_lossy(bytes)
                .chars()
                .map(|c| if c.is_control() { ' ' } else { c })
                .collect()
        };
        let (mut before, mut after) = (visible(&text[..offset]), visible(&text[offset..]));
        if before.len() > SHOWN {
            before.splice(..before.len() - SHOWN, ['.'; 3]);
        }
        if after.len() > SHOWN {
            after.splice(SHOWN.., ['.'; 3]);
        }
        let origin = file
            .map(|file| format!("{}:{line}: ", name_of(path_of(file))))
            .unwrap_or_default();
        let shown: String = before.iter().chain(&after).collect();
        format!(
            "{origin}{error}\n  {shown}\n  {}^",
            " ".repeat(before.len())
        )
    }
}

/// The content of a file of patterns or globs, as UTF-8 if it has a byte-order mark to follow.
pub(crate) fn read_list(file: &[u8], follows_mark: bool) -> Result<Vec<u8>, String> {
    let path = path_of(file);
    let mut text = Vec::new();
    open_bytes(path)
        .and_then(|file| {
            text.reserve(file.metadata()?.len().min(MAX_PATTERN_BYTES as u64) as usize + 1);
            file.take(MAX_PATTERN_BYTES as u64 + 1)
                .read_to_end(&mut text)
        })
        .map_err(|error| Failure::io(path)(error).to_string())?;
    if text.len() > MAX_PATTERN_BYTES {
        let cause = format!(
            "a list of patterns is at most {} MiB",
            MAX_PATTERN_BYTES >> 20
        );
        return Err(Failure::of(path, cause).to_string());
    }
    Ok(
        match encoding_rs::Encoding::for_bom(&text).filter(|_| follows_mark) {
            Some((encoding, mark)) if encoding == encoding_rs::UTF_8 => text.split_off(mark),
            Some((encoding, _)) => encoding.decode(&text).0.into_owned().into_bytes(),
            None => text,
        },
    )
}
