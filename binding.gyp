# The build for node-gyp and prebuildify: one binary at a time. CMakeLists.txt explains the flags.
#   level     cpu (the probe), baseline, avx2, avx512 or neon
#   portable  1 for a binary that needs no C++ runtime from the system, and finds OpenMP's beside itself
{
  'variables': {
    'level%': 'baseline',
    'portable%': 0,
    'gnu_flags': ['-std=c++17', '-O3', '-fexceptions', '-ffp-contract=off', '-fno-math-errno', '-fvisibility=hidden'],
    'avx2_flags': ['-mavx2', '-mfma'],
    'avx512_flags': ['-mavx2', '-mfma', '-mavx512f', '-mavx512dq', '-mavx512vl', '-mavx512bw'],
  },
  'targets': [
    {
      'target_name': 'widemargin-<(level)',
      'defines': [
        'NDEBUG',
        'NAPI_VERSION=8',
        'NAPI_CPP_EXCEPTIONS',
        'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
        'EIGEN_DONT_PARALLELIZE',
        'EIGEN_FAST_MATH=0',
        'EIGEN_MPL2_ONLY',
      ],
      'defines!': ['_HAS_EXCEPTIONS=0'],
      'include_dirs': ['native', 'native/vendor/eigen', "<!(node -p \"require('node-addon-api').include_dir\")"],
      'cflags!': ['-fno-omit-frame-pointer'],
      'cflags_cc!': ['-fno-exceptions', '-fno-rtti'],
      'cflags_cc': ['<@(gnu_flags)', '-fopenmp', '-Wno-psabi', '-Wno-class-memaccess'],
      'ldflags': ['-fopenmp', '-Wl,-z,nodelete'],
      'xcode_settings': {
        'MACOSX_DEPLOYMENT_TARGET': '11.0',
        'GCC_ENABLE_CPP_EXCEPTIONS': 'YES',
        'GCC_ENABLE_CPP_RTTI': 'YES',
        'OTHER_CPLUSPLUSFLAGS': ['<@(gnu_flags)', '-Xpreprocessor -fopenmp'],
      },
      'msvs_settings': {
        'VCCLCompilerTool': {'ExceptionHandling': 1, 'RuntimeTypeInfo': 'true', 'AdditionalOptions': ['/openmp']},
      },
      'conditions': [
        ['level=="cpu"', {
          'sources': ['native/binding/cpu_probe.cpp'],
          'ldflags!': ['-fopenmp'],
        }, {
          'sources': ["<!@(node -p \"fs.readFileSync('native/sources.txt', 'utf8').replace(/^(?=.)/gm, 'native/')\")"],
        }],
        ['portable==1', {
          'ldflags': ['-static-libstdc++', '-Wl,--exclude-libs,ALL', '-Wl,-Bsymbolic', '-Wl,--gc-sections', '-Wl,-rpath,\'$$ORIGIN\''],
        }],
        ['OS=="mac"', {
          'include_dirs': ['<!(brew --prefix libomp)/include'],
          'libraries': ['<!(brew --prefix libomp)/lib/libomp.a'],
        }],
        ['level=="avx2"', {
          'cflags_cc': ['<@(avx2_flags)'],
          'xcode_settings': {'OTHER_CPLUSPLUSFLAGS': ['<@(avx2_flags)']},
          'msvs_settings': {'VCCLCompilerTool': {'AdditionalOptions': ['/arch:AVX2']}},
        }],
        ['level=="avx512"', {
          'cflags_cc': ['<@(avx512_flags)', '-Wno-uninitialized', '-Wno-maybe-uninitialized'],
          'xcode_settings': {'OTHER_CPLUSPLUSFLAGS': ['<@(avx512_flags)']},
          'msvs_settings': {'VCCLCompilerTool': {'AdditionalOptions': ['/arch:AVX512']}},
        }],
      ],
    },
  ],
}
