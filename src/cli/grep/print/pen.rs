//! Writes the names, numbers, marks and colours that stand around a line's text.

use std::time::Instant;

use super::colors::{Color, Colors};
use super::json::Messages;
use super::outlet::Channel;
use crate::Natural;
use crate::cli::grep::arguments::settings::Settings;
use crate::search::Line;

/// How all files are printed. Arrays are for context lines, then for selected ones.
pub(crate) struct Layout<'a> {
    pub(crate) settings: &'a Settings<'a>,
    pub(crate) colors: Colors,
    /// `-` and `:`, in their colour.
    pub(crate) marks: [Vec<u8>; 2],
    pub(crate) terminator: u8,
    pub(crate) has_groups: bool,
    pub(crate) line_buffered: bool,
}

impl<'a> Layout<'a> {
    pub(crate) fn new(settings: &'a Settings<'a>, terminator: u8, is_terminal: bool) -> Layout<'a> {
        let colors = Colors::new(settings.color, is_terminal, settings.search.invert);
        Layout {
            settings,
            marks: [b"-", b":"].map(|mark| colors.separator.paint(mark)),
            colors,
            terminator,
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

/// All that writing takes, apart from the matcher that finds what to write.
pub(crate) struct Pen<'a> {
    pub(crate) layout: &'a Layout<'a>,
    pub(crate) channel: Channel<'a>,
    pub(crate) subject: Subject,
}

/// The file or member whose lines are printed.
#[derive(Default)]
pub(crate) struct Subject {
    pub(crate) name: Vec<u8>,
    /// The name and a mark, or nothing.
    pub(crate) prefixes: [Vec<u8>; 2],
    /// The least number of columns for a number.
    pub(crate) width: usize,
    pub(crate) has_trouble: bool,
    /// With `--json`: its messages, and when its search began.
    pub(crate) json: Option<(Messages, Instant)>,
}

impl Pen<'_> {
    /// What stands before the text of a line, or of a match at `offset`.
    #[inline]
    pub(crate) fn head(&mut self, line: &Line<'_>, offset: Option<&Natural>, is_empty: bool) {
        let Layout {
            settings, colors, ..
        } = self.layout;
        let prefix = &self.subject.prefixes[usize::from(line.selected)];
        let mut has_head = !prefix.is_empty();
        if has_head {
            self.channel.put(prefix);
        }
        if settings.search.line_numbers
            && let Some(number) = line.number
        {
            self.field(&colors.number, number, line.selected);
            has_head = true;
        }
        if settings.search.byte_offsets
            && let Some(offset) = offset
        {
            self.field(&colors.offset, offset, line.selected);
            has_head = true;
        }
        if settings.initial_tab && has_head && !is_empty {
            self.channel.put_byte(b'\t');
        }
    }

    #[inline]
    pub(crate) fn field(&mut self, color: &Color, number: &Natural, selected: bool) {
        if color.is_none() {
            put_number(&mut self.channel, number, self.subject.width);
        } else {
            self.channel.put(&color.start);
            put_number(&mut self.channel, number, self.subject.width);
            self.channel.put(color.end);
        }
        match self.layout.marks[usize::from(selected)][..] {
            [mark] => self.channel.put_byte(mark),
            ref painted => self.channel.put(painted),
        }
    }

    #[inline]
    pub(crate) fn painted(&mut self, color: &Color, text: &[u8]) {
        if color.is_none() {
            self.channel.put(text);
        } else {
            [&color.start, text, color.end]
                .into_iter()
                .for_each(|part| self.channel.put(part));
        }
    }

    #[inline]
    pub(crate) fn end_line(&mut self, terminator: u8) {
        self.channel.put_byte(terminator);
        if self.layout.line_buffered {
            self.channel.drain();
        }
    }
}

/// Decimal digits, after enough spaces to fill `width`.
#[inline]
pub(crate) fn put_number(channel: &mut Channel<'_>, number: &Natural, width: usize) {
    let mut digits = [b' '; 20];
    let Some(mut rest) = number.to_u64().filter(|_| width <= digits.len()) else {
        return channel.put(format!("{:>width$}", number.to_string()).as_bytes());
    };
    let mut start = digits.len();
    loop {
        start -= 1;
        digits[start] = b'0' + (rest % 10) as u8;
        rest /= 10;
        if rest == 0 {
            break;
        }
    }
    channel.put(&digits[start.min(digits.len() - width)..]);
}
