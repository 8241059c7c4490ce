//! Bundles by other tools, in each of their formats, against `grep -r` on what those tools extract.

use super::{gives_tree, has_tools, out};
use crate::support::{Scratch, log};

/// The folder `d`. The oldest formats cannot hold `long` names.
fn tree(long: bool) -> Scratch {
    let scratch = Scratch::new();
    scratch.write(
        "d/a.log",
        [&b"x first\n"[..], &log(300, 1), b"x last"].concat(),
    );
    scratch.write("d/sub/ünï code", "one\nx two\n");
    scratch.write("d/sub/empty", "");
    scratch.write(
        format!("d/{}/{}", "m".repeat(40), "n".repeat(50)),
        "x deep\n",
    );
    if long {
        scratch.write(
            format!("d/{}/{}", "o".repeat(120), "p".repeat(200)),
            "x long\n",
        );
        scratch.write(format!("d/{}\n\nq", "q".repeat(110)), "x newline\n");
        out(&scratch, "ln d/o*/p* d/z; ln -s o*/p* d/far");
    }
    out(
        &scratch,
        "ln d/a.log d/sub/hard; ln -s x.log d/soft; mkdir d/none
         for part in 1 2 3 4 5 6; do printf '\\nx %s\\n' $part >>d/holes; truncate -s +20000 d/holes; done",
    );
    scratch
}

fn check(long: bool, make: &str, extract: &str) {
    let scratch = tree(long);
    out(
        &scratch,
        &format!("{make} && mkdir theirs && cd theirs && {extract}"),
    );
    gives_tree(&scratch, "theirs", make);
    if !make.contains("zip") {
        let untar = "mkdir ours && cd ours && cslp decompress --untar ../b.cslp";
        out(
            &scratch,
            &format!("({untar}) && diff -r --no-dereference ours theirs"),
        );
    }
}

#[test]
fn gnu_tar() {
    if !has_tools(&["tar", "grep", "gzip", "diff"]) {
        return;
    }
    for (long, format) in [
        (true, "gnu -S"),
        (true, "oldgnu"),
        (true, "gnu -V label"),
        (true, "gnu --listed-incremental=snapshot"),
        (true, "pax -S -V label"),
        (true, "pax -S --sparse-version=0.0"),
        (true, "pax -S --sparse-version=0.1"),
        (false, "ustar"),
        (false, "v7"),
    ] {
        check(
            long,
            &format!("tar --format={format} -cf b d"),
            "tar -xf ../b",
        );
    }
}

#[test]
fn bsdtar() {
    if !has_tools(&["bsdtar", "grep", "gzip", "diff"]) {
        return;
    }
    for (long, format) in [
        (true, "pax"),
        (true, "paxr"),
        (true, "gnutar"),
        (false, "ustar"),
        (false, "v7"),
    ] {
        check(
            long,
            &format!("bsdtar --format={format} -cf b ./d"),
            "bsdtar -xf ../b",
        );
    }
}

#[test]
fn pythons_tarfile() {
    if !has_tools(&["python3", "grep", "gzip", "diff"]) {
        return;
    }
    for (long, format) in [(true, "PAX"), (true, "GNU"), (false, "USTAR")] {
        let make = format!(
            "python3 -c \"import tarfile as t; b = t.open('b', 'w', format=t.{format}_FORMAT, \
             pax_headers={{'comment': 'a\\n\\nb'}}); b.add('d'); b.close()\""
        );
        check(long, &make, "python3 -W ignore -m tarfile -e ../b");
    }
}

#[test]
fn zip() {
    if !has_tools(&["zip", "unzip", "grep", "gzip"]) {
        return;
    }
    for make in [
        "zip -qry b.zip d",
        "zip -qry -0 b.zip d",
        "zip -qry -Z bzip2 b.zip d",
        "zip -qry -fz b.zip d",
        "zip -qry -fd b.zip d",
        "zip -qry - d | cat >b.zip",
        "zip -qry -s 1m b.zip d",
        "zip -qry z d && (printf PK00; cat z.zip) >b.zip",
        "zip -qry z d && (printf '#!/bin/sh\\nexit\\n'; cat z.zip) >b.zip",
        "zip -qry z d && cat /bin/sh z.zip >b.zip && zip -qA b.zip",
    ] {
        // unzip exits with 1 after a warning about the bytes before the archive.
        check(
            false,
            &format!("{make} && mv b.zip b"),
            "{ unzip -q ../b; [ $? -le 1 ]; }",
        );
    }
}

#[test]
fn pythons_zipfile() {
    if !has_tools(&["python3", "grep", "gzip"]) {
        return;
    }
    for (method, out) in [
        ("STORED", "'b'"),
        ("DEFLATED", "'b'"),
        ("BZIP2", "'b'"),
        ("LZMA", "'b'"),
        ("DEFLATED", "sys.stdout.buffer"),
    ] {
        let make = format!(
            "python3 -c \"import zipfile as z, glob, os, sys; b = z.ZipFile({out}, 'w', z.ZIP_{method}); \
             [b.write(f) for f in glob.glob('d/**', recursive=True) if os.path.exists(f)]; b.close()\" \
             | cat >piped; [ -e b ] || mv piped b"
        );
        check(true, &make, "python3 -m zipfile -e ../b .");
    }
}
