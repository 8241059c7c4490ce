//! What `compress -r` says at its end.

use super::transfer::Source;

pub(super) struct Totals {
    found: usize,
    done: usize,
    source_size: u64,
    text_size: u64,
    /// `None` if an output does not tell, as a pipe does not.
    stored_size: Option<u64>,
}

impl Totals {
    /// Before any of the files that were `found` is done.
    pub(super) fn of(found: usize) -> Totals {
        Totals {
            found,
            done: 0,
            source_size: 0,
            text_size: 0,
            stored_size: Some(0),
        }
    }

    pub(super) fn add(&mut self, sources: &[Source], text_size: u64, stored_size: Option<u64>) {
        self.done += sources.len();
        self.source_size += sources.iter().map(|it| it.metadata.len()).sum::<u64>();
        self.text_size = self.text_size.saturating_add(text_size);
        self.stored_size = self
            .stored_size
            .zip(stored_size)
            .map(|(sum, size)| sum + size);
    }

    /// `None` if there was nothing to do.
    pub(super) fn sentence(&self) -> Option<String> {
        let (done, text_size) = (self.done, self.text_size);
        let files = match self.found {
            0 => return None,
            1 if done == 1 => "1 file".to_owned(),
            found if found == done => format!("{done} files"),
            found => format!("{done} of {found} files"),
        };
        let mut sentence = format!("total: {files}, {text_size} bytes of text");
        if let Some(size) = self.stored_size.filter(|&size| size > 0) {
            sentence += &format!(" in {size}, ratio {:.2}", text_size as f64 / size as f64);
        }
        if self.source_size != text_size {
            sentence += &format!("; before in {}", self.source_size);
        }
        Some(sentence)
    }
}
