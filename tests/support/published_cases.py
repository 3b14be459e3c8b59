"""Models in the form and the units of well-known papers, with the new infections that their authors would choose.

They were written from memory, so the values are of the papers' size but are no quotation.
Each is: equations, parameters, initial values, new infections by infected state, definitions, and a range.
"""

# fmt: off
PUBLISHED = {
    "malaria_chitnis": (
        "eh = c*Nv*bhv*iv*(1 - eh - ih - rh) - (nh + ph + L/Nh)*eh + d*ih*eh;"
        "ih = nh*eh - (g + d + ph + L/Nh)*ih + d*ih^2;"
        "rh = g*ih - (rho + ph + L/Nh)*rh + d*ih*rh; Nh = L + ph*Nh - (m1 + m2*Nh)*Nh - d*ih*Nh;"
        "ev = c*Nh*(bvh*ih + br*rh)*(1 - ev - iv) - (nv + pv)*ev; iv = nv*ev - pv*iv; Nv = pv*Nv - (n1 + n2*Nv)*Nv",
        "L=.03285 ph=7.666e-5 pv=.4 bvh=.8333 bhv=.02 br=.08333 sv=.6 sh=18 nh=.08333 nv=.1 g=.003704 d=3.454e-4"
        " rho=.0146 m1=4.212e-5 m2=1e-7 n1=.1429 n2=2.279e-4", "eh=.02 ih=.07 Nh=440 ev=.1 iv=.05 Nv=1150",
        "eh = c*Nv*bhv*iv*(1 - eh - ih - rh); ih = 0; rh = 0; ev = c*Nh*(bvh*ih + br*rh)*(1 - ev - iv); iv = 0",
        "c = sv*sh/(sv*Nv + sh*Nh)", "sv .05 .8"),
    "dengue_esteva_vargas": (
        "S = u*(1 - S) - b*bh*A/m/(N + M)*S*V; I = b*bh*A/m/(N + M)*S*V - (g + u)*I;"
        "V = b*bv*N/(N + M)*(1 - V)*I - m*V",
        "u=4.57e-5 m=.25 b=.5 bh=.75 bv=1 g=.1428 N=1e4 M=0 A=5000", "S=.99 I=.01",
        "I = b*bh*A/m/(N + M)*S*V; V = b*bv*N/(N + M)*(1 - V)*I", "", "A 100 8000"),
    "dengue_garba_gumel": (
        "S = P - lh*S - u*S; E = lh*S - (s + u)*E; I = s*E - (tau + u + d)*I; R = tau*I - u*R;"
        "U = Q - lv*U - m*U; W = lv*U - (k + m)*W; V = k*W - (m + dv)*V",
        "P=10 u=4.1e-5 s=.53 tau=.2 d=.05 Q=3000 m=.1 k=.1 dv=.005 C=.4 eh=.5 ev=.3", "S=2e5 I=10 U=3e4",
        "E = lh*S; I = 0; W = lv*U; V = 0", "lh = C*(ev*W + V)/(S + E + I + R); lv = C*(eh*E + I)/(S + E + I + R)",
        "C .05 1"),
    "west_nile_wonham": (
        "SB = -a*b*IM*SB/NB; IB = a*b*IM*SB/NB - (uV + g)*IB; RB = g*IB; XB = uV*IB;"
        "LM = uA*(m + uL)/m*(SM + EM + IM) - (m + uL)*LM; SM = -a*c*SM*IB/NB + m*LM - uA*SM;"
        "EM = a*c*SM*IB/NB - (k + uA)*EM; IM = k*EM - uA*IM",
        "a=.09 b=.88 c=.16 uV=.143 g=0 m=.068 uL=1.191 uA=.029 k=.106", "SB=1 SM=30 LM=12.794117647058824",
        "IB = a*b*IM*SB/NB; EM = a*c*SM*IB/NB; IM = 0", "NB = SB + IB + RB", "a .01 .2"),
    "rift_valley_with_infected_eggs": (
        "P = d*(N - q*V) - th*P; Q = d*q*V - th*Q; U = th*P - d*U - b1*U*I/H; W = b1*U*I/H - (d + e)*W;"
        "V = th*Q + e*W - d*V; S = u*H - u*S - b2*S*V/N; I = b2*S*V/N - (u + g)*I",
        "d=.05 q=.05 th=.1 e=.2 b1=.15 b2=.1 u=5e-4 g=.2 H=1000 N=2e4", "P=1e4 U=2e4 V=1 S=1000",
        "Q = d*q*V; W = b1*U*I/H; V = 0; I = b2*S*V/N", "", "b2 .01 .3"),
    "tuberculosis_reinfection_feng": (
        "S = L - b*c*S*I/N - u*S; E = b*c*S*I/N - p*b*c*E*I/N - (u + k)*E + s*b*c*T*I/N;"
        "I = p*b*c*E*I/N + k*E - (u + r + d)*I; T = r*I - s*b*c*T*I/N - u*T",
        "L=417 u=.016 d=.1 p=.4 s=.9 k=.005 r=2 b=1 c=8", "S=13250 E=10500 I=1000 T=250",
        "E = b*c*S*I/N + s*b*c*T*I/N; I = 0", "N = S + E + I + T", "c 1 15"),
    "tuberculosis_two_strains": (
        "S = L - (b1*I1 + b2*I2)*S/N - u*S; L1 = (b1*S + b3*T)*I1/N - (u + k1 + r1)*L1 + p*r2*I1 - b2*L1*I2/N;"
        "I1 = k1*L1 - (u + d1 + r2)*I1; T = r1*L1 + (1 - p - q)*r2*I1 - (b3*I1 + b2*I2)*T/N - u*T;"
        "L2 = q*r2*I1 - (u + k2)*L2 + b2*(S + L1 + T)*I2/N; I2 = k2*L2 - (u + d2)*I2",
        "L=500 u=.0143 b1=13 b3=13 b2=.029 k1=.5 k2=1 r1=2 r2=1 p=.4 q=.1 d1=0 d2=.05",
        "S=19000 L1=9000 I1=1000 L2=500 I2=250 T=250",
        "L1 = (b1*S + b3*T)*I1/N; I1 = 0; L2 = b2*(S + L1 + T)*I2/N; I2 = 0", "N = S + L1 + I1 + T + L2 + I2",
        "b1 1 15"),
    "tuberculosis_relapse_blower": (
        "X = P - b*Ti*X - u*X; L = (1 - p)*b*Ti*X - (v + u)*L; Ti = p*f*b*Ti*X + q*v*L + w*R - (u + uT + c)*Ti;"
        "Tn = p*(1 - f)*b*Ti*X + (1 - q)*v*L + w*R - (u + uT + c)*Tn; R = c*(Ti + Tn) - (2*w + u)*R",
        "P=4400 u=.0222 b=5e-5 p=.05 v=.00256 f=.7 q=.85 w=.005 uT=.139 c=.058", "X=198000 Ti=1",
        "L = (1 - p)*b*Ti*X; Ti = p*f*b*Ti*X; Tn = p*(1 - f)*b*Ti*X; R = 0", "", "b 1e-6 1e-4"),
    "leaky_vaccine_arino": (
        "S = (1 - a)*d - d*S - b*S*I - f*S + th*V + nu*R; I = b*S*I + s*b*V*I - (d + g)*I; R = g*I - (d + nu)*R;"
        "V = a*d + f*S - (d + th)*V - s*b*V*I",
        "a=.9 d=3.653e-5 b=.4 f=.05 th=5.479e-4 nu=.03226 s=.1 g=.04762", "S=.9 I=.1",
        "I = b*S*I + s*b*V*I", "", "s 0 .2"),
    "hepatitis_b_zou": (
        "S = u*w*(1 - nu*C) + psi*V - (u0 + b*I + e*b*C + g3)*S; L = (b*I + e*b*C)*S - (u0 + s)*L;"
        "I = s*L - (u0 + g1)*I; C = u*w*nu*C + q*g1*I - (u0 + u1 + g2)*C; V = u*(1 - w) + g3*S - (u0 + psi)*V",
        "u=.0121 u0=.00693 u1=.002 w=.3 nu=.11 psi=.1 b=1 e=.16 g1=4 g2=.025 g3=.3 s=6 q=.885",
        "S=.4 L=.01 I=.01 C=.08 V=.3",
        "L = (b*I + e*b*C)*S; I = 0; C = u*w*nu*C", "", "g3 0 2"),
    "hepatitis_b_medley": (
        "x = w*u*(1 - nu*c) - (l + u)*x; h = l*x - (s + u)*h; y = s*h - (g1 + u)*y;"
        "c = (f + (1 - f)*exp(-.645*l^-.455))*g1*y - (g2 + u)*c + w*u*nu*c",
        "w=1 u=.0143 nu=.11 s=6 g1=4 g2=.025 f=.05 b=2 a=.16", "x=.9 y=.001 c=.01",
        "h = l*x; y = 0; c = w*u*nu*c", "l = b*(y + a*c)", "b .3 4"),
    "vertical_seir_li_smith_wang": (
        "S = b - l*I*S - p*b*E - q*b*I - b*S; E = l*I*S + p*b*E + q*b*I - (e + b)*E; I = e*E - (g + b)*I",
        "b=.2 l=2 p=.3 q=.5 e=1.5 g=1", "S=.9 I=.1", "E = l*I*S + p*b*E + q*b*I; I = 0", "", "l .2 3"),
    "gonorrhoea_four_groups": (
        "w1 = k*a*(1 - w1)*fm - w1/dw; w2 = k*(1 - w2)*fm - w2/dw; m1 = k*q*a*(1 - m1)*fw - m1/dm;"
        "m2 = k*q*(1 - m2)*fw - m2/dm",
        "k=.01 a=10 q=.5 dw=80 dm=20 c=.02", "w1=.1 m1=.1",
        "w1 = k*a*(1 - w1)*fm; w2 = k*(1 - w2)*fm; m1 = k*q*a*(1 - m1)*fw; m2 = k*q*(1 - m2)*fw",
        "fm = (a*c*m1 + (1 - c)*m2)/(a*c + 1 - c); fw = (a*c*w1 + (1 - c)*w2)/(a*c + 1 - c)", "k .001 .04"),
    "hiv_test_and_treat_granich": (
        "S = B*N - f - u*S; I1 = f - (r + tau + u)*I1 + h*A1; I2 = r*I1 - (r + tau + u)*I2 + h*A2;"
        "I3 = r*I2 - (r + tau + u)*I3 + h*A3; A1 = tau*I1 - (s + h + u)*A1; A2 = tau*I2 + s*A1 - (s + h + u)*A2;"
        "A3 = tau*I3 + s*A2 - (s + h + u)*A3",
        "B=.02 u=.02 N=3e7 r=.3 s=.12 tau=.2 h=.015 l=.8 a=4 e=.01", "S=2.9e7 I1=1e5",
        "I1 = f; I2 = 0; I3 = 0; A1 = 0; A2 = 0; A3 = 0",
        "J = I1 + I2 + I3; A = A1 + A2 + A3; f = l*exp(-a*(J + A)/(S + J + A))*S*(J + e*A)/(S + J + A)", "tau 0 2"),
    "covid_sidarthe": (
        "S = -S*(a*I + b*D + g*A + d*R); I = S*(a*I + b*D + g*A + d*R) - (e + z + l)*I; D = e*I - (h + r)*D;"
        "A = z*I - (th + u + k)*A; R = h*D + th*A - (n + x)*R; T = u*A + n*R - (s + tau)*T;"
        "H = l*I + r*D + k*A + x*R + s*T; E = tau*T",
        "a=.57 b=.011 g=.456 d=.011 e=.171 th=.371 z=.125 h=.125 u=.017 n=.027 tau=.01 l=.034"
        " r=.034 k=.017 x=.017 s=.017",
        "S=1", "I = S*(a*I + b*D + g*A + d*R); D = 0; A = 0; R = 0; T = 0", "", "a .01 .8"),
    "cholera_mukandavire": (
        "S = u*N - be*S*B/(k + B) - bh*S*I - u*S; I = be*S*B/(k + B) + bh*S*I - (g + u)*I; R = g*I - u*R;"
        "B = x*I - d*B",
        "N=12347240 u=4.42e-4 k=1e6 be=2.1e-4 bh=1.1e-7 g=1.4 x=70 d=.2333", "S=12347200 I=40",
        "I = be*S*B/(k + B) + bh*S*I; B = 0", "", "bh 0 3e-7"),
    "hiv_perelson_kirschner_de_boer": (
        "T = s - uT*T + r*T*(1 - (T + L + A)/M) - k1*V*T; L = k1*V*T - uT*L - k2*L; A = k2*L - ub*A;"
        "V = N*ub*A - k1*V*T - uV*V",
        "s=10 r=.03 M=1500 uT=.02 ub=.24 uV=2.4 k1=2.4e-5 k2=3e-3 N=1000", "T=1000 V=.001",
        "L = k1*V*T; A = 0; V = 0", "", "N 100 2000"),
    "virus_and_killer_cells_nowak_bangham": (
        "x = l - d*x - b*x*v; y = b*x*v - a*y - p*y*z; v = k*y - u*v; z = c*y*z - h*z",
        "l=1e5 d=.1 b=2e-7 a=.5 p=1 k=100 u=5 c=1e-6 h=.1", "x=1e6 v=1 z=.01", "y = b*x*v; v = 0", "", "b 1e-8 3e-7"),
    "htlv_gomez_acevedo_li": (
        "x = l + n1*x*(1 - (x + y)/K) - u1*x - b*x*y; y = s*b*x*y + e*n2*y*(1 - (x + y)/K) - u2*y",
        "l=20 n1=0 K=1150 u1=.02 b=1e-3 s=.005 e=.9 n2=.1 u2=.03", "x=900 y=10",
        "y = s*b*x*y + e*n2*y*(1 - (x + y)/K)", "", "s 0 .03"),
    "rabies_anderson": (
        "X = r*X - r/K*X*N - b*X*Y; H = b*X*Y - (s + m + r/K*N)*H; Y = s*H - (a + m + r/K*N)*Y",
        "r=.5 m=.5 b=79.67 s=13 a=73 K=2", "X=2 Y=.01", "H = b*X*Y; Y = 0", "N = X + H + Y", "K .2 15"),
    "worms_anderson_may": (
        "H = (a - b)*H*(1 - H/K) - al*P; P = l*P*H/(H0 + H) - (b + u + al)*P - al*(k + 1)/k*P^2/H",
        "a=3 b=1 K=100 al=.5 l=6 H0=10 u=.1 k=2", "H=50 P=5", "P = l*P*H/(H0 + H)", "", "l .5 8"),
    "saturated_treatment_zhang_liu": (
        "S = A - d*S - l*S*I/(1 + k*I); I = l*S*I/(1 + k*I) - (d + e + u)*I - r*I/(1 + a*I)",
        "A=16 d=.1 l=.01 k=.001 e=.2 u=.12 r=6 a=2", "S=100 I=10", "I = l*S*I/(1 + k*I)", "", "l .001 .05"),
    "quarantine_feng_thieme": (
        "S = u - u*S - s*S*I/(1 - Q); I = s*S*I/(1 - Q) - (u + g)*I; Q = g*I - (u + x)*Q",
        "u=.0167 s=1200 g=120 x=20", "S=.1 I=.001 Q=.001", "I = s*S*I/(1 - Q)", "", "s 50 2000"),
    "influenza_cross_immunity": (
        "S = u - (b1*(I1 + J1) + b2*(I2 + J2) + u)*S; I1 = b1*S*(I1 + J1) - (g + u)*I1;"
        "I2 = b2*S*(I2 + J2) - (g + u)*I2;"
        "R1 = g*I1 - s*b2*R1*(I2 + J2) - u*R1; R2 = g*I2 - s*b1*R2*(I1 + J1) - u*R2;"
        "J1 = s*b1*R2*(I1 + J1) - (g + u)*J1; J2 = s*b2*R1*(I2 + J2) - (g + u)*J2",
        "u=4e-5 g=.33 b1=.6 b2=.25 s=.5", "S=.99 I1=.005 I2=.005",
        "I1 = b1*S*(I1 + J1); I2 = b2*S*(I2 + J2); J1 = s*b1*R2*(I1 + J1); J2 = s*b2*R1*(I2 + J2)", "", "b1 .1 1"),
    "dengue_enhancement_aguiar": (
        "S = -S*(f1 + f2) + u*(N - S); I1 = S*f1 - (g + u)*I1; I2 = S*f2 - (g + u)*I2; R1 = g*I1 - (a + u)*R1;"
        "R2 = g*I2 - (a + u)*R2; S1 = -S1*f2 + a*R1 - u*S1; S2 = -S2*f1 + a*R2 - u*S2; I12 = S1*f2 - (g + u)*I12;"
        "I21 = S2*f1 - (g + u)*I21",
        "N=100 u=.01538 g=52 a=2 b=104 p=.9", "S=70 I1=.01 I2=.02",
        "I1 = S*f1; I2 = S*f2; I12 = S1*f2; I21 = S2*f1", "f1 = b/N*(I1 + p*I21); f2 = b/N*(I2 + p*I12)", "b 20 80"),
    "hospital_bacteria_lipsitch": (
        "S = m*u + b*S*X - (t1 + t2 + g + u)*S; R = b*(1 - c)*R*X - (u + t2 + g)*R;"
        "X = (1 - m)*u + (t1 + t2 + g)*S + (t2 + g)*R - b*S*X - b*(1 - c)*R*X - u*X",
        "m=.2 u=.1 b=1 t1=.2 t2=.1 g=.0333 c=.05", "S=.4 R=.1 X=.5", "R = b*(1 - c)*R*X", "", "t2 0 .8"),
    "wasting_disease_miller": (
        "S = a - S*(g*E + m); I = g*S*E - I*(m + u); E = e*I - tau*E",
        "a=4.48 m=.1 g=.787 u=.567 e=.111 tau=2.55", "S=40 I=1", "I = g*S*E; E = 0", "", "g .05 1"),
    "drug_use_white_comiskey": (
        "S = L - b1*U*S/N - u*S; U = b1*U*S/N - p*U + b3*U*W/N - (u + d1)*U; W = p*U - b3*U*W/N - (u + d2)*W",
        "L=1e4 u=.02 b1=.2 b3=2 p=.2 d1=.02 d2=.01", "S=4e5 U=1e4 W=1e3", "U = b1*U*S/N + b3*U*W/N",
        "N = S + U + W", "b1 .01 .4"),
}
