//! `cslp info --members`: the size, time and name of each file in a bundle.

use std::io::{BufWriter, Write};
use std::path::Path;

use crate::archive::Listed;
use crate::cli::streams::cells::{Cell, RowWriter, push_escaped};
use crate::cli::streams::files;
use crate::cli::streams::message::{Failure, name_of, say};
use crate::cli::streams::output::Output;
use crate::time::{Time, TimeRules};

pub(super) struct Listing<'a> {
    pub(super) rules: &'a TimeRules,
    pub(super) json: bool,
    /// There are several bundles, so a name says whose member it is.
    pub(super) names_bundle: bool,
}

impl Listing<'_> {
    pub(super) fn print(&self, path: &Path) -> Result<(), Failure> {
        let members = files::open(path).and_then(|input| input.list_members());
        let members = members.map_err(|error| Failure::of(path, error))?;
        let members = members.ok_or_else(|| Failure::of(path, "not a tar or zip archive"))?;
        let output = Output::create(None, false, &[])?;
        let (mut out, mut failure) = (BufWriter::new(output.file()), None);
        let objects = RowWriter::new(["file", "name", "size", "time"], true, false);
        let (mut row, fail) = (Vec::new(), Failure::io(output.name()));
        for member in members {
            row.clear();
            match member {
                Ok(member) => self.push_row(path, &member, &objects, &mut row),
                Err(error) => (failure.replace(Failure::of(path, error)).into_iter()).for_each(say),
            }
            out.write_all(&row).map_err(&fail)?;
        }
        out.flush().map_err(fail)?;
        drop(out);
        output.finish(None, false)?;
        failure.map_or(Ok(()), Err)
    }

    fn push_row(&self, path: &Path, member: &Listed, objects: &RowWriter, row: &mut Vec<u8>) {
        let in_seconds = |time| Time::from_unix(Time::from(time).unix_seconds(), 0);
        let time = (member.modified).map(|time| self.rules.display(in_seconds(time)));
        let size = member.size.to_string();
        if self.json {
            let cells = [
                Cell::Text(Some(path.as_os_str().as_encoded_bytes())),
                Cell::Text(Some(&member.name)),
                Cell::Number(Some(&size)),
                Cell::Text(time.as_deref().map(str::as_bytes)),
            ];
            objects.push(cells, row);
        } else {
            row.extend(format!("{size:>12}  {:<25}  ", time.as_deref().unwrap_or("-")).bytes());
            let name = match self.names_bundle {
                true => &[name_of(path).as_bytes(), b"{", &member.name, b"}"].concat(),
                false => &member.name,
            };
            push_escaped(name, true, row);
        }
        row.push(b'\n');
    }
}
