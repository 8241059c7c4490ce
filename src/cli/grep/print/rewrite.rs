//! `--replace` and `--max-columns`: lines that are not printed as they are.

use std::ops::Range;
use std::sync::Mutex;

use super::colors::Color;
use super::out::Out;
use super::pen::Pen;
use crate::cli::streams::clip::{Clip, split_return};
use crate::pattern::{GroupFinder, GroupName};
use crate::search::Line;
use crate::threads::lock;
use crate::{Pattern, PatternError};

enum Part<'a> {
    Text(&'a [u8]),
    Match,
    Group(GroupName<'a>),
}

/// What is printed for each match.
pub(crate) struct Replacement<'a> {
    parts: Vec<Part<'a>>,
    pattern: &'a Pattern,
    /// Those that no thread is using.
    finders: Mutex<Vec<GroupFinder<'a>>>,
}

impl<'a> Replacement<'a> {
    /// As in ripgrep, a name goes on as far as it can, and a group that does not exist is empty.
    pub(crate) fn new(mut text: &'a [u8], pattern: &'a Pattern) -> Replacement<'a> {
        let mut parts = Vec::new();
        while let Some(dollar) = memchr::memchr(b'$', text) {
            parts.push(Part::Text(&text[..dollar]));
            text = &text[dollar + 1..];
            let braces = usize::from(text.starts_with(b"{"));
            let length = text[braces..]
                .iter()
                .take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_')
                .count();
            if length == 0 || (braces == 1 && text.get(1 + length) != Some(&b'}')) {
                parts.push(Part::Text(b"$"));
                text = text.strip_prefix(b"$").unwrap_or(text);
                continue;
            }
            let name = str::from_utf8(&text[braces..][..length]).unwrap_or_default();
            parts.push(match name.parse() {
                Ok(0) => Part::Match,
                Ok(number) => Part::Group(GroupName::Number(number)),
                Err(_) => Part::Group(GroupName::Name(name)),
            });
            text = &text[length + 2 * braces..];
        }
        parts.push(Part::Text(text));
        Replacement {
            parts,
            pattern,
            finders: Mutex::default(),
        }
    }

    /// Appends the text for the match at `span`, which is the first from `from` on.
    fn expand(&self, line: &[u8], from: usize, span: Range<usize>, out: &mut Vec<u8>) {
        let mut finder = None;
        for part in &self.parts {
            out.extend_from_slice(match *part {
                Part::Text(text) => text,
                Part::Match => &line[span.clone()],
                Part::Group(name) => {
                    let finder = finder.get_or_insert_with(|| {
                        let spare = lock(&self.finders).pop();
                        let mut finder = spare.unwrap_or_else(|| self.pattern.group_finder());
                        finder.find(line, from, span.clone());
                        finder
                    });
                    finder
                        .group(name)
                        .and_then(|group| line.get(group))
                        .unwrap_or_default()
                }
            });
        }
        finder
            .into_iter()
            .for_each(|finder| lock(&self.finders).push(finder));
    }
}

impl Pen<'_> {
    /// [`Pen::line`], with matches replaced or the end cut off.
    pub(super) fn rewritten(
        &self,
        line: &Line<'_>,
        text: &[u8],
        out: &mut impl Out,
    ) -> Result<(), PatternError> {
        let (layout, side) = (self.layout, usize::from(line.selected));
        let (line_color, match_color) = (&layout.colors.line[side], &layout.colors.matched[side]);
        let is_alone = layout.settings.only_matching;
        let new_clip = || Clip::new(layout.settings.max_columns);
        let (mut clip, mut done, mut replaced) = (new_clip(), 0, Vec::new());
        if !is_alone {
            self.head(line, line.offset, text.is_empty(), out);
        }
        if self.has_match(line)
            && (is_alone || layout.replacement.is_some() || !match_color.is_none())
        {
            line.each_span(|span| {
                let mut shown = &text[span.clone()];
                if let Some(replacement) = &layout.replacement {
                    replaced.clear();
                    replacement.expand(text, done, span.clone(), &mut replaced);
                    shown = &replaced;
                }
                if is_alone {
                    let offset = line
                        .offset
                        .map(|offset| offset + &(span.start as u64).into());
                    self.head(line, offset.as_ref(), false, out);
                    clip = new_clip();
                    put_clipped(match_color, shown, &mut clip, out);
                    out.put(clip.end(b""));
                    out.put_byte(layout.terminator);
                } else {
                    put_clipped(line_color, &text[done..span.start], &mut clip, out);
                    put_clipped(match_color, shown, &mut clip, out);
                }
                done = span.end;
            })?;
        }
        if !is_alone {
            let (rest, end) = split_return(&text[done..]);
            put_clipped(line_color, rest, &mut clip, out);
            out.put(clip.end(end));
            out.put_byte(layout.terminator);
        }
        Ok(())
    }
}

fn put_clipped(color: &Color, text: &[u8], clip: &mut Clip, out: &mut impl Out) {
    if let shown @ [_, ..] = clip.take(text) {
        out.put_painted(color, shown);
    }
}
