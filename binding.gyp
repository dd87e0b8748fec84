# The build for node-gyp and prebuildify. CMakeLists.txt explains the flags.
# Choose the instruction level with: node-gyp rebuild -- -Dlevel=avx2
{
  'variables': {
    'level%': 'baseline',
    'gnu_flags': ['-std=c++17', '-O3', '-fexceptions', '-ffp-contract=off', '-fno-math-errno', '-fvisibility=hidden'],
    'avx2_flags': ['-mavx2', '-mfma'],
    'avx512_flags': ['-mavx2', '-mfma', '-mavx512f', '-mavx512dq', '-mavx512vl', '-mavx512bw'],
  },
  'target_defaults': {
    'defines': ['NAPI_VERSION=8', 'NDEBUG'],
    'cflags!': ['-fno-omit-frame-pointer'],
    'cflags_cc!': ['-fno-exceptions', '-fno-rtti'],
    'cflags_cc': ['<@(gnu_flags)'],
    'xcode_settings': {'GCC_ENABLE_CPP_EXCEPTIONS': 'YES', 'OTHER_CPLUSPLUSFLAGS': ['<@(gnu_flags)']},
    'msvs_settings': {'VCCLCompilerTool': {'ExceptionHandling': 1, 'AdditionalOptions': ['/std:c++17', '/openmp']}},
  },
  'targets': [
    {
      'target_name': 'widemargin-cpu',
      'sources': ['native/binding/cpu_probe.cpp'],
    },
    {
      'target_name': 'widemargin-<(level)',
      'sources': ["<!@(node -p \"fs.readFileSync('native/sources.txt', 'utf8').replace(/^(?=.)/gm, 'native/')\")"],
      'include_dirs': ['native', 'native/vendor/eigen', "<!(node -p \"require('node-addon-api').include_dir\")"],
      'defines': [
        'NAPI_CPP_EXCEPTIONS',
        'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
        'EIGEN_DONT_PARALLELIZE',
        'EIGEN_MPL2_ONLY',
      ],
      'cflags_cc': ['-fopenmp'],
      'ldflags': ['-fopenmp', '-Wl,-z,nodelete'],
      'conditions': [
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
