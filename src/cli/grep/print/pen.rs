//! The bytes of one line: its text or its matches, and the names, numbers, marks and colours around.

use super::colors::{Color, Colors};
use super::json;
use super::out::{Out, put_number};
use super::rewrite::Replacement;
use crate::cli::grep::arguments::settings::Settings;
use crate::cli::streams::cells::RowWriter;
use crate::search::consume::Format;
use crate::search::{Line, Options, Printed};
use crate::{Natural, Pattern, PatternError};

/// How all files are printed. Arrays are for context lines, then for selected ones.
pub(crate) struct Layout<'a> {
    pub(crate) settings: &'a Settings<'a>,
    pub(crate) colors: Colors,
    /// `-` and `:`, in their colour.
    pub(crate) marks: [Vec<u8>; 2],
    pub(crate) terminator: u8,
    pub(crate) has_groups: bool,
    pub(crate) line_buffered: bool,
    /// With `--fields`.
    pub(crate) rows: Option<RowWriter>,
    pub(crate) replacement: Option<Replacement<'a>>,
}

impl<'a> Layout<'a> {
    pub(crate) fn new(
        settings: &'a Settings<'a>,
        pattern: &'a Pattern,
        options: &Options,
        is_terminal: bool,
    ) -> Layout<'a> {
        let colors = Colors::new(settings.color, is_terminal, settings.search.invert);
        Layout {
            settings,
            marks: [b"-", b":"].map(|mark| colors.separator.paint(mark)),
            colors,
            terminator: pattern.options().terminator(),
            rows: (options.shown.as_ref())
                .map(|fields| RowWriter::new(fields.names(), settings.json_fields, is_terminal)),
            replacement: settings.replace.map(|text| Replacement::new(text, pattern)),
            has_groups: settings.separator().is_some(),
            line_buffered: settings.line_buffered || is_terminal,
        }
    }

    /// The line between groups, or nothing.
    pub(crate) fn separator(&self) -> Vec<u8> {
        let line = |text| [self.colors.separator.paint(text), vec![b'\n']].concat();
        self.settings.separator().map(line).unwrap_or_default()
    }
}

/// How the lines of one file or member are written. It keeps nothing from line to line, so any
/// number of threads may use it.
#[derive(Clone)]
pub(crate) struct Pen<'a> {
    pub(crate) layout: &'a Layout<'a>,
    /// The name and a mark, or nothing. With `--json`, the start of a message up to its path.
    pub(crate) prefixes: [Vec<u8>; 2],
    /// The least number of columns for a number.
    pub(crate) width: usize,
}

impl<'a> Pen<'a> {
    pub(crate) fn new(layout: &'a Layout<'a>, name: &[u8], shows_name: bool) -> Pen<'a> {
        let Layout {
            settings,
            colors,
            marks,
            ..
        } = layout;
        let prefix = |selected: bool| {
            let mark = if settings.null_after_name {
                b"\0"
            } else {
                &marks[usize::from(selected)][..]
            };
            match settings.json {
                true => json::head(if selected { "match" } else { "context" }, name),
                false if shows_name => [&colors.name.start, name, colors.name.end, mark].concat(),
                false => Vec::new(),
            }
        };
        Pen {
            layout,
            prefixes: [false, true].map(prefix),
            width: 0,
        }
    }

    pub(crate) fn has_match(&self, line: &Line<'_>) -> bool {
        line.selected != self.layout.settings.search.invert
    }

    /// Writes a line that has this `text`, unless it is JSON.
    #[inline]
    pub(crate) fn line(
        &self,
        line: &Line<'_>,
        text: &[u8],
        out: &mut impl Out,
    ) -> Result<(), PatternError> {
        let Layout {
            settings,
            colors,
            terminator,
            ..
        } = self.layout;
        let match_color = &colors.matched[usize::from(line.selected)];
        if settings.replace.is_some() || settings.max_columns.is_some() {
            return self.rewritten(line, text, out);
        } else if settings.only_matching {
            return match self.has_match(line) {
                false => Ok(()),
                true => line.each_span(|span| {
                    let offset = line
                        .offset
                        .map(|offset| offset + &(span.start as u64).into());
                    self.head(line, offset.as_ref(), false, out);
                    out.put_painted(match_color, &text[span]);
                    out.put_byte(*terminator);
                }),
            };
        }
        self.head(line, line.offset, text.is_empty(), out);
        let (line_color, mut printed) = (&colors.line[usize::from(line.selected)], 0);
        if !match_color.is_none() && self.has_match(line) {
            line.each_span(|span| {
                out.put(&line_color.start);
                out.put(&text[printed..span.start]);
                printed = span.end;
                out.put_painted(match_color, &text[span]);
            })?;
        }
        let mut rest = &text[printed..];
        // Erasing to the end of the line after a carriage return would erase the line.
        if !line_color.is_none()
            && let tail @ [_, ..] = rest.strip_suffix(b"\r").unwrap_or(rest)
        {
            out.put_painted(line_color, tail);
            rest = &rest[tail.len()..];
        }
        out.put(rest);
        out.put_byte(*terminator);
        Ok(())
    }

    /// Writes the fields of a line.
    #[inline]
    pub(crate) fn row(&self, rows: &RowWriter, line: &Line<'_>, out: &mut Vec<u8>) {
        if !self.layout.settings.json_fields {
            self.head(line, line.offset, false, out);
        }
        rows.push_fields(line, out);
        out.push(if self.layout.settings.json_fields {
            b'\n'
        } else {
            self.layout.terminator
        });
    }

    /// Writes the JSON message of a line, and returns the number of its matches.
    pub(crate) fn message(
        &self,
        line: &Line<'_>,
        text: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<u64, PatternError> {
        out.put(&self.prefixes[usize::from(line.selected)]);
        let terminator = line.terminated.then_some(self.layout.terminator);
        json::finish_line(line, text, terminator, self.has_match(line), out)
    }

    /// What stands before the text of a line, or of a match at `offset`.
    #[inline]
    pub(crate) fn head(
        &self,
        line: &Line<'_>,
        offset: Option<&Natural>,
        is_empty: bool,
        out: &mut impl Out,
    ) {
        let Layout {
            settings, colors, ..
        } = self.layout;
        let prefix = &self.prefixes[usize::from(line.selected)];
        let mut has_head = !prefix.is_empty();
        if has_head {
            out.put(prefix);
        }
        if settings.search.line_numbers
            && let Some(number) = line.number
        {
            self.field(&colors.number, number, line.selected, out);
            has_head = true;
        }
        if settings.search.byte_offsets
            && let Some(offset) = offset
        {
            self.field(&colors.offset, offset, line.selected, out);
            has_head = true;
        }
        if settings.initial_tab && has_head && !is_empty {
            out.put_byte(b'\t');
        }
    }

    #[inline]
    pub(crate) fn field(
        &self,
        color: &Color,
        number: &Natural,
        selected: bool,
        out: &mut impl Out,
    ) {
        if color.is_none() {
            put_number(out, number, self.width);
        } else {
            out.put(&color.start);
            put_number(out, number, self.width);
            out.put(color.end);
        }
        match self.layout.marks[usize::from(selected)][..] {
            [mark] => out.put_byte(mark),
            ref painted => out.put(painted),
        }
    }
}

impl Format for Pen<'_> {
    fn shows_matches(&self) -> bool {
        let Layout {
            settings, colors, ..
        } = self.layout;
        !settings.search.invert
            && (settings.only_matching
                || settings.json
                || settings.replace.is_some()
                || !colors.matched[1].is_none())
    }

    fn shows_rest(&self) -> bool {
        let Layout { settings, rows, .. } = self.layout;
        let is_rewritten = settings.replace.is_some() || settings.max_columns.is_some();
        !settings.only_matching || settings.json || is_rewritten || rows.is_some()
    }

    fn print(&self, line: &Line<'_>, printed: &mut Printed) {
        if let Some(rows) = &self.layout.rows {
            return self.row(rows, line, &mut printed.bytes);
        }
        let (text, out) = (line.text.bytes().unwrap_or_default(), &mut printed.bytes);
        let matches = match self.layout.settings.json {
            true => self.message(line, text, out),
            false => self.line(line, text, out).map(|()| 0),
        };
        printed.matches += matches.expect("its spans are known");
    }
}
