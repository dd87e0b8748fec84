/** Names a file that is not what its reader expects, from its first bytes. No Node.js API is used. */

export interface ForeignFormat {
  /** Completes "The file is ...". */
  readonly name: string;
  /** Whole sentences on how to get at the data in it. */
  readonly cure: string;
  /** Whether it is text, and so might after all be a table with an odd first row. */
  readonly isText: boolean;
}

type Entry = readonly [signature: RegExp, name: string, cure: string];

export const UNPACK = 'Unpack it first.';
const SAVE_SHEET = 'Save the sheet as CSV.';
const NO_DATA = 'Give a data file in its place.';
const NOT_A_MODEL = `${NO_DATA} On the command line, --help shows the order of the files.`;
const viaPandas = (reader: string): string => `Save it as CSV, as with pandas: ${reader}.to_csv(out, index=False).`;
const packed = (signature: RegExp, name: string): Entry => [
  signature,
  `compressed with ${name}, and only gzip can be read`,
  UNPACK,
];

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: the signatures are bytes
const BINARY: readonly Entry[] = [
  [/^\x89WMODEL\n/, 'a widemargin model or learner, which is binary data', NOT_A_MODEL],
  [/^PK\x03\x04.*(xl\/(workbook|worksheets|_rels)|\[Content_Types\]\.xml)/s, 'an Excel workbook (xlsx)', SAVE_SHEET],
  [/^PK\x03\x04.*opendocument\.spreadsheet/s, 'an OpenDocument spreadsheet (ods)', SAVE_SHEET],
  [/^PK\x03\x04.{26}[\w-]+\.npy/s, 'a zip archive of NumPy arrays (npz)', 'Save the table as CSV with numpy.savetxt.'],
  [
    /^PK(\x03\x04|\x05\x06)/,
    'compressed with zip, and only gzip can be read',
    `${UNPACK} If it is a spreadsheet, save it as CSV.`,
  ],
  [/^\xd0\xcf\x11\xe0/, 'an old Excel workbook (xls) or another Office document', SAVE_SHEET],
  packed(/^BZh/, 'bzip2'),
  packed(/^\xfd7zX/, 'xz'),
  packed(/^\x28\xb5\x2f\xfd/, 'Zstandard (zstd)'),
  packed(/^7z\xbc\xaf/, '7-Zip'),
  packed(/^Rar!\x1a/, 'RAR'),
  packed(/^\x04\x22\x4d\x18/, 'LZ4'),
  packed(/^\x1f\x9d/, 'Unix compress (.Z)'),
  [/^\x1f\x8b/, 'compressed with gzip once more than can be read', UNPACK],
  [/^.{257}ustar(\0| {2}\0)/s, 'a tar archive', UNPACK],
  [/^PAR1[\0-\x08\x0e-\x1f]/, 'a Parquet table', viaPandas('read_parquet(path)')],
  [/^(ARROW1|FEA1)\0/, 'an Arrow (Feather) table', viaPandas('read_feather(path)')],
  [/^\xff{4}..\0\0/s, 'an Arrow stream', viaPandas('pyarrow.ipc.open_stream(path).read_pandas()')],
  [/^Obj\x01/, 'an Avro file', 'Export its records as CSV.'],
  [/^\x93NUMPY/, 'a NumPy array (npy)', "Save it as CSV: numpy.savetxt(out, numpy.load(path), delimiter=',')."],
  [/^MATLAB \d\.\d MAT/, 'a MATLAB file (MAT)', 'Save the table as CSV with writematrix or writetable.'],
  [/^\x89HDF/, 'an HDF5 file', 'Export the table as CSV, with h5py or pandas.'],
  [/^SQLite format 3\0/, 'an SQLite database', 'Export the table as CSV, with sqlite3 -header -csv.'],
  [/^(\x80[\x02-\x05]|\([dl]p\d\n|ccopy_reg\n)/, 'a Python pickle', viaPandas('read_pickle(path)')],
  [/^(RD[ABX][23]\n|X\n\0\0\0)/, 'R data (RData or RDS)', 'Load it in R, and save the table with write.csv.'],
  [/^\$FL[23]@/, 'an SPSS file', viaPandas('read_spss(path)')],
  [/^<stata_dta>/, 'a Stata file', viaPandas('read_stata(path)')],
  [/^(\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7})/, 'a SAS file', viaPandas('read_sas(path)')],
  [/^%PDF-/, 'a PDF document', 'Copy the table into a spreadsheet, and save it as CSV.'],
  [/^(\x89PNG|\xff\xd8\xff|GIF8[79]a)/, 'an image', NO_DATA],
];
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: the signatures are bytes

export const LIBSVM_MODEL = 'a LIBSVM model';

const TEXT: readonly Entry[] = [
  [/^svm_type [a-z]/, LIBSVM_MODEL, NOT_A_MODEL],
  [/^solver_type [A-Z]/, 'a LIBLINEAR model', NOT_A_MODEL],
  [
    /^\s*<(!doctype html|html|head|body|table)\b|^\s*<(\?xml|!--).{0,500}<html/is,
    'an HTML page',
    'If it was downloaded, fetch the raw file in place of the page that shows it. Save a table in it as CSV.',
  ],
  [/^\s*<\?xml/, 'XML', viaPandas('read_xml(path)')],
  [/^(\{ *"[^\n]*\}|\[[^\n\],]*,[^\n]*\])\r?\n[{[]/, 'JSON Lines (JSONL)', viaPandas('read_json(path, lines=True)')],
  [
    /^\s*(\{\s*"[^"\n]*"\s*:|\[\s*(\{\s*"|\[\s*[-\d"[]|("[^"\n]*"|[-\d.]+)\s*,[^\]]*\]\s*$))/,
    'JSON',
    viaPandas('read_json(path)'),
  ],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer to the data', 'Fetch the data with git lfs pull.'],
  [/^%%MatrixMarket/, 'a Matrix Market file', "Save it as LIBSVM text, with scikit-learn's dump_svmlight_file."],
];

/** `head` has one character for each of the file's first bytes. */
export function foreignFormat(head: string): ForeignFormat | undefined {
  const entry = [...BINARY, ...TEXT].find(([signature]) => signature.test(head));
  return entry && { name: entry[1], cure: entry[2], isText: TEXT.includes(entry) };
}
