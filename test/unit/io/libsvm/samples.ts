/** Small model files, written by hand. */

export const THREE_CLASSES = `svm_type c_svc
kernel_type polynomial
degree 2
gamma 0.5
coef0 1
nr_class 3
total_sv 4
rho 0.25 -0.5 1e-1
label 7 -2 3
probA -1.5 -2 -0.5
probB 0.1 -0.2 0.3
nr_sv 2 1 1
SV
1 0.5 1:1 3:2 
0 0.25 2:-1 
-1 2 1:0.5 
-0.75 -2 
`;

export const REGRESSOR = `svm_type nu_svr
kernel_type rbf
gamma 0.5
nr_class 2
total_sv 2
rho -3
probA 1.25
SV
1.5 1:1 2:2
-1.5 2:-1
`;

export const PRECOMPUTED = `svm_type one_class
kernel_type precomputed
nr_class 2
total_sv 2
rho 0.5
SV
1 0:3
0.5 0:1
`;
