//! The JSON object that ends a line: checked whole, and indexed as deep as any name goes.
//!
//! No crate serves here. Fields are found as spans, in lines whose numbers are not filled in yet,
//! whatever their nesting and whether or not they are UTF-8.

use std::ops::Range;

use crate::fields::found::{Found, Written, escape};

/// A member of an object or an element of an array.
#[derive(Debug, Clone)]
struct Entry {
    /// Without its quotes. Empty for an element.
    key: Range<u32>,
    is_key_escaped: bool,
    value: Range<u32>,
    /// The first entry that is not inside this one.
    next: u32,
}

/// The entries of one line's object, in the order of the text. The first is the object itself.
#[derive(Debug, Default)]
pub(crate) struct Object {
    entries: Vec<Entry>,
    /// The bracket that closes each open container.
    closers: Vec<u8>,
    /// The entries of the open containers that have one.
    open: Vec<u32>,
}

/// Where the object starts, if the line looks as if it ended in one.
#[inline]
pub(crate) fn start_in(line: &[u8]) -> Option<usize> {
    line.trim_ascii_end().strip_suffix(b"}")?;
    memchr::memchr_iter(b'{', line).find(|&at| line.get(skip_space(line, at + 1)) == Some(&b'"'))
}

impl Object {
    /// Indexes the object in `line`, to `depth` steps of a path. Without a valid one, it is empty.
    pub(crate) fn read(&mut self, line: &[u8], depth: usize) {
        self.entries.clear();
        if start_in(line).is_some_and(|start| self.index(line, start, depth).is_none()) {
            self.entries.clear();
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    fn index(&mut self, line: &[u8], mut at: usize, depth: usize) -> Option<()> {
        self.closers.clear();
        self.open.clear();
        loop {
            let (mut key, mut is_key_escaped) = (0..0, false);
            if self.closers.last() == Some(&b'}') {
                (line.get(at) == Some(&b'"')).then_some(())?;
                let end = string_end(line, at + 1, &mut is_key_escaped)?;
                key = at as u32 + 1..end as u32 - 1;
                at = skip_space(line, end);
                (line.get(at) == Some(&b':')).then_some(())?;
                at = skip_space(line, at + 1);
            }
            let (start, first, is_indexed) = (at, *line.get(at)?, self.closers.len() <= depth);
            let opens = matches!(first, b'{' | b'[');
            at = if opens { at + 1 } else { scalar_end(line, at)? };
            if is_indexed {
                let index = self.entries.len() as u32;
                self.open.extend(opens.then_some(index));
                self.entries.push(Entry {
                    key,
                    is_key_escaped,
                    value: start as u32..at as u32,
                    next: index + 1,
                });
            }
            at = skip_space(line, at);
            if opens {
                self.closers.push(first + 2);
                if line.get(at) != self.closers.last() {
                    continue;
                }
            }
            while *line.get(at)? != b',' {
                (self.closers.pop()? == line[at]).then_some(())?;
                if self.closers.len() <= depth {
                    let next = self.entries.len() as u32;
                    let entry = &mut self.entries[self.open.pop()? as usize];
                    (entry.value.end, entry.next) = (at as u32 + 1, next);
                }
                at = skip_space(line, at + 1);
                if self.closers.is_empty() {
                    return (at == line.len()).then_some(());
                }
            }
            at = skip_space(line, at + 1);
        }
    }

    fn children(&self, parent: usize) -> impl Iterator<Item = usize> {
        let end = self.entries[parent].next as usize;
        let inside = move |child: usize| Some(child).filter(|&child| child < end);
        std::iter::successors(inside(parent + 1), move |&child| {
            inside(self.entries[child].next as usize)
        })
    }

    fn opener(&self, line: &[u8], entry: usize) -> u8 {
        line[self.entries[entry].value.start as usize]
    }

    /// `room` is for a key that has escapes.
    #[inline]
    fn key<'k>(&self, line: &'k [u8], entry: usize, room: &'k mut Vec<u8>) -> &'k [u8] {
        let entry = &self.entries[entry];
        let key = &line[entry.key.start as usize..entry.key.end as usize];
        if !entry.is_key_escaped {
            return key;
        }
        room.clear();
        Written::Escaped.decode(key, room);
        room
    }

    fn value(&self, line: &[u8], entry: usize) -> Found {
        let Range { start, end } = self.entries[entry].value;
        match self.opener(line, entry) {
            b'"' => Found {
                span: start as usize + 1..end as usize - 1,
                written: Written::Escaped,
            },
            _ => Found::plain(start as usize..end as usize),
        }
    }

    /// The value at a path such as `attr.hosts[0]`.
    #[inline]
    pub(crate) fn find(&self, line: &[u8], path: &[u8]) -> Option<Found> {
        let entry = (!self.is_empty()).then(|| self.member(line, 0, path))??;
        Some(self.value(line, entry))
    }

    /// A key may hold dots, so several can start `path`: the longest that leads on wins. Of members
    /// with the same key the last counts.
    fn member(&self, line: &[u8], object: usize, path: &[u8]) -> Option<usize> {
        let (mut room, mut shorter_than) = (Vec::new(), usize::MAX);
        loop {
            let mut best: Option<(usize, usize)> = None;
            for child in self.children(object) {
                let key = self.key(line, child, &mut room);
                if key.len() < shorter_than
                    && matches!(path.get(key.len()), None | Some(b'.' | b'['))
                    && path.starts_with(key)
                {
                    best = best.max(Some((key.len(), child)));
                }
            }
            let (length, child) = best?;
            if let Some(found) = self.inside(line, child, &path[length..]) {
                return Some(found);
            }
            shorter_than = length;
        }
    }

    fn inside(&self, line: &[u8], entry: usize, path: &[u8]) -> Option<usize> {
        match (path, self.opener(line, entry)) {
            ([], _) => Some(entry),
            ([b'.', rest @ ..], b'{') => self.member(line, entry, rest),
            ([b'[', rest @ ..], b'[') => {
                let end = memchr::memchr(b']', rest)?;
                let index = str::from_utf8(&rest[..end]).ok()?.parse().ok()?;
                self.inside(line, self.children(entry).nth(index)?, &rest[end + 1..])
            }
            _ => None,
        }
    }

    /// Gives `visit` the path and place of each value with nothing indexed inside it. Of an array's
    /// elements only the first is visited.
    pub(crate) fn each_leaf(&self, line: &[u8], visit: &mut dyn FnMut(&[u8], Found)) {
        if !self.is_empty() {
            self.leaves_of(line, 0, &mut Vec::new(), visit);
        }
    }

    fn leaves_of(
        &self,
        line: &[u8],
        entry: usize,
        path: &mut Vec<u8>,
        visit: &mut dyn FnMut(&[u8], Found),
    ) {
        let (length, is_array) = (path.len(), self.opener(line, entry) == b'[');
        if self.children(entry).next().is_none() {
            return visit(path, self.value(line, entry));
        }
        for child in self
            .children(entry)
            .take(if is_array { 1 } else { usize::MAX })
        {
            match is_array {
                true => path.extend_from_slice(b"[0]"),
                false => {
                    path.extend((entry > 0).then_some(b'.'));
                    path.extend_from_slice(self.key(line, child, &mut Vec::new()));
                }
            }
            self.leaves_of(line, child, path, visit);
            path.truncate(length);
        }
    }
}

#[inline(always)]
fn skip_space(line: &[u8], mut at: usize) -> usize {
    while line
        .get(at)
        .is_some_and(|&byte| byte <= b' ' && matches!(byte, b' ' | b'\t' | b'\r' | b'\n'))
    {
        at += 1;
    }
    at
}

/// Just after the quote that closes a string whose text starts at `at`.
#[inline(always)]
fn string_end(line: &[u8], mut at: usize, is_escaped: &mut bool) -> Option<usize> {
    const ONES: u64 = u64::MAX / 255;
    loop {
        // Eight bytes at a time: the lowest marked byte is a quote, a backslash or a control.
        while let Some(bytes) = line.get(at..)?.first_chunk() {
            let word = u64::from_le_bytes(*bytes);
            let below = |word: u64, bound: u64| word.wrapping_sub(ONES * bound) & !word;
            let marks = below(word ^ (ONES * 0x02), 0x21) | below(word ^ (ONES * 0x5C), 1);
            let marks = marks & (ONES * 0x80);
            at += marks.trailing_zeros() as usize / 8;
            if marks != 0 {
                break;
            }
        }
        match *line.get(at)? {
            b'"' => return Some(at + 1),
            b'\\' => (at, *is_escaped) = (at + escape(&line[at..])?.1, true),
            ..b' ' => return None,
            _ => at += 1,
        }
    }
}

#[inline(always)]
fn scalar_end(line: &[u8], mut at: usize) -> Option<usize> {
    let literal = |word: &[u8]| line[at..].starts_with(word).then_some(at + word.len());
    let digits = |from: usize| {
        let count = line[from..]
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        (count > 0).then_some(from + count)
    };
    match line[at] {
        b'"' => return string_end(line, at + 1, &mut false),
        b't' => return literal(b"true"),
        b'f' => return literal(b"false"),
        b'n' => return literal(b"null"),
        first => at += usize::from(first == b'-'),
    }
    at = if *line.get(at)? == b'0' {
        at + 1
    } else {
        digits(at)?
    };
    if line.get(at) == Some(&b'.') {
        at = digits(at + 1)?;
    }
    if matches!(line.get(at), Some(b'e' | b'E')) {
        at = digits(at + 1 + usize::from(matches!(line.get(at + 1), Some(b'+' | b'-'))))?;
    }
    Some(at)
}
