//! Reads fields from the text of a line.

use super::field::{Field, Fields, Kind};
use super::forms::json::Object;
use super::forms::web::WebLine;
use super::forms::{level, pairs, separated, words};
use super::found::Found;
use super::perl::Groups;
use super::rules::{FieldError, FieldRules, Rules};
use super::values::Values;
use crate::Natural;
use crate::time::{Time, TimeRules};

/// The longest line whose fields are read. It bounds the index of its JSON.
pub(crate) const MAX_LINE: usize = 64 << 20;

/// What fields know of the input that their lines are from.
#[derive(Debug, Clone, Default)]
pub(crate) struct Origin {
    pub(super) name: Vec<u8>,
    time: TimeRules,
    /// The line that names the columns.
    pub(super) header: Option<Vec<u8>>,
    pub(super) columns: Vec<Vec<u8>>,
}

impl Origin {
    /// `start` is the start of the input's text, and all of it if `is_whole`.
    pub(crate) fn new(
        rules: &FieldRules,
        name: &[u8],
        time: &TimeRules,
        start: &[u8],
        is_whole: bool,
    ) -> Result<Origin, FieldError> {
        let mut origin = Origin {
            name: name.into(),
            time: time.clone(),
            ..Origin::default()
        };
        let start = start.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(start);
        let whole_lines = match is_whole {
            true => start,
            false => &start[..memchr::memrchr(b'\n', start).unwrap_or(0)],
        };
        if let Some(separator) = rules.0.separator.filter(|_| rules.0.has_header) {
            let mut lines = whole_lines.split(|&byte| byte == b'\n').map(without_return);
            let header = lines.find(|line| !separated::is_empty_row(line, separator));
            let header = header
                .or(is_whole.then_some(&[]))
                .ok_or(FieldError::HeaderTooLong)?;
            let mut cells = Vec::new();
            separated::split(header, separator, &mut cells);
            for cell in cells {
                let mut name = Vec::new();
                cell.value(header, &mut name);
                origin.columns.push(name.trim_ascii().into());
            }
            origin.header = Some(header.into());
        }
        rules.0.watch.keep_sample(whole_lines, &origin);
        Ok(origin)
    }
}

#[inline]
pub(super) fn without_return(line: &[u8]) -> &[u8] {
    line.strip_suffix(b"\r").unwrap_or(line)
}

/// What is known of a line beside its text. Each is needed only if a field asks for it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct LineFacts<'a> {
    pub(crate) number: Option<&'a Natural>,
    pub(crate) time: Option<Time>,
}

/// Which forms have been looked for in the present line.
#[derive(Default)]
struct Tried {
    object: bool,
    web: bool,
    cells: bool,
    /// The extractors before this one have run.
    extractors: usize,
}

/// Reads one list of fields from the lines of one input, on one thread.
pub(crate) struct FieldReader<'a> {
    pub(super) rules: &'a Rules,
    pub(super) fields: &'a [Field],
    pub(super) origin: &'a Origin,
    /// For each field, the number of its column.
    columns: Vec<Option<isize>>,
    depth: usize,
    tried: Tried,
    pub(super) object: Object,
    web: Option<WebLine>,
    cells: Vec<Found>,
    extractors: Vec<Groups<'a>>,
}

impl<'a> FieldReader<'a> {
    pub(crate) fn new(fields: &'a Fields, origin: &'a Origin) -> FieldReader<'a> {
        FieldReader::of(&fields.rules.0, &fields.list, origin)
    }

    pub(super) fn of(rules: &'a Rules, fields: &'a [Field], origin: &'a Origin) -> Self {
        let column = |field: &Field| {
            let Kind::Column(number) = field.kind else {
                return None;
            };
            let named = origin.columns.iter().position(|name| *name == field.name);
            named.map(|place| place as isize + 1).or(number)
        };
        FieldReader {
            rules,
            fields,
            origin,
            columns: fields.iter().map(column).collect(),
            depth: fields.iter().map(Field::steps).max().unwrap_or(0),
            tried: Tried::default(),
            object: Object::default(),
            web: None,
            cells: Vec::new(),
            extractors: rules.extractors.iter().map(|perl| perl.groups()).collect(),
        }
    }

    /// Replaces `values` with those of all the fields.
    pub(crate) fn read(
        &mut self,
        line: &[u8],
        facts: LineFacts<'_>,
        values: &mut Values,
    ) -> Result<(), FieldError> {
        let line = self.begin(line)?;
        values.clear();
        for index in 0..self.fields.len() {
            values.push(|out| self.value(index, line, facts, out))?;
        }
        Ok(())
    }

    /// Turns to another line, and gives the part of it that holds fields.
    #[inline]
    pub(super) fn begin<'l>(&mut self, line: &'l [u8]) -> Result<&'l [u8], FieldError> {
        self.tried = Tried::default();
        match line.len() {
            ..=MAX_LINE => Ok(without_return(line)),
            _ => Err(FieldError::LineTooLong),
        }
    }

    /// Appends the value of a field of the line last begun. Returns false if it has none.
    #[inline]
    pub(super) fn value(
        &mut self,
        index: usize,
        line: &[u8],
        facts: LineFacts<'_>,
        out: &mut Vec<u8>,
    ) -> Result<bool, FieldError> {
        let mut put = |text: &[u8]| out.extend_from_slice(text);
        let is_there = match (self.find(index, line)?, self.fields[index].kind) {
            (Some(found), _) => found.value(line, out),
            (None, Kind::File) => {
                put(&self.origin.name);
                true
            }
            (None, Kind::Number) => (facts
                .number
                .map(|number| put(number.to_string().as_bytes())))
            .is_some(),
            (None, Kind::Time) => (facts
                .time
                .map(|time| put(self.origin.time.display(time).as_bytes())))
            .is_some(),
            (None, _) => false,
        };
        self.fields[index].sighting.note(is_there);
        Ok(is_there)
    }

    /// Where a field lies in the line last begun.
    #[inline]
    pub(super) fn find(&mut self, index: usize, line: &[u8]) -> Result<Option<Found>, FieldError> {
        let field = &self.fields[index];
        for &(extractor, group) in &field.groups {
            while self.tried.extractors <= extractor {
                self.extractors[self.tried.extractors].run(line)?;
                self.tried.extractors += 1;
            }
            if let Some(span) = self.extractors[extractor].span(group) {
                return Ok(Some(Found::plain(span)));
            }
        }
        Ok(match field.kind {
            Kind::Named(part) => (self.object_in(line).find(line, &field.name))
                .or_else(|| self.pair_or_part(line, &field.name, part)),
            Kind::Word(number) => words::nth(line, number).map(Found::plain),
            Kind::Column(_) => self.columns[index].and_then(|number| self.cell(line, number)),
            Kind::Level => level::find(line, self.object_in(line)),
            Kind::Line => Some(Found::plain(0..line.len())),
            Kind::File | Kind::Number | Kind::Time => None,
        })
    }

    #[inline]
    pub(super) fn object_in(&mut self, line: &[u8]) -> &Object {
        if !std::mem::replace(&mut self.tried.object, true) {
            self.object.read(line, self.depth);
        }
        &self.object
    }

    fn pair_or_part(&mut self, line: &[u8], key: &[u8], part: Option<usize>) -> Option<Found> {
        if part.is_some() && !std::mem::replace(&mut self.tried.web, true) {
            self.web = WebLine::of(line);
        }
        let Some((web, part)) = self.web.as_ref().zip(part) else {
            return pairs::find(line, key);
        };
        let pair = pairs::find(&line[web.end..], key).map(|Found { span, written }| Found {
            span: web.end + span.start..web.end + span.end,
            written,
        });
        pair.or_else(|| web.parts[part].clone().map(Found::plain))
    }

    fn cell(&mut self, line: &[u8], number: isize) -> Option<Found> {
        if !std::mem::replace(&mut self.tried.cells, true)
            && !separated::split(line, self.rules.separator?, &mut self.cells)
        {
            self.rules.watch.note_open_quote();
        }
        let place = match number {
            1.. => number.unsigned_abs() - 1,
            _ => self.cells.len().checked_sub(number.unsigned_abs())?,
        };
        self.cells.get(place).cloned()
    }
}
